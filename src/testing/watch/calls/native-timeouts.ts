// The timeouts that Bun keeps by itself, in real time. A skip would overtake one, so fast-forward treats each as a link
// while it is armed. Only those count that the program has asked for, because every server has some by default.

import type { Server as HttpServer } from "node:http";
import { platform } from "../../../os/seam.js";
import { getBuiltinModule, getPrototypeOf } from "../../bun/built-ins.js";
import { IS_BUN_1_5, native } from "../../bun/originals.js";
import { type Functions, interceptCalls } from "../../bun/patches.js";
import { isPending, Links } from "./links.js";
import { hasClientOn } from "./own-servers.js";
import { isSocketOpen, withHandlers } from "./sockets.js";

/**
 * An idle connection arms a timeout only if that is shorter than its default. Frameworks raise these, and a connection
 * that `fetch` keeps would then stop every skip.
 */
const DEFAULTS = { idleTimeout: 10, requestTimeout: 300_000, headersTimeout: 60_000 };
const isShorter = (timeout: number, usual: number): boolean => timeout > 0 && timeout < usual;

type Server = Bun.Server<unknown>;
type ServeOptions = { idleTimeout?: number; websocket?: { idleTimeout?: number }; onNodeHTTPRequest?: unknown };
type SocketOptions = { socket?: { timeout?: unknown }; data?: unknown };

export class NativeTimeouts {
  readonly #timeouts = new Links();
  readonly #patches = this.#timeouts.patches;

  /** It wraps the calls for good. */
  constructor() {
    this.#noteServers();
    this.#noteSockets();
    this.#notePromises();
    this.#noteRealWaits();
    if (IS_BUN_1_5) this.#noteInternalTimers();
  }

  /** Names those that are armed now. */
  armed(): string[] {
    return this.#timeouts.names();
  }

  /** A server's timeout is armed while the server has a connection. It is held weakly, because tests leak servers. */
  #addServer<Owner extends object>(
    owner: Owner,
    port: unknown,
    isArmed: (owner: Owner, hasClient: boolean) => unknown,
  ): void {
    const weak = new WeakRef(owner);
    this.#timeouts.add(weak, {
      isOpen: () => weak.deref() !== undefined,
      get name() {
        const server = weak.deref();
        return server && isArmed(server, hasClientOn(Number(port)))
          ? `a timeout of the server on port ${port}`
          : undefined;
      },
    });
  }

  #noteServers(): void {
    this.#patches.wrapUnlessMocked(Bun, "serve", (serve, args) => {
      const server = serve(...args) as Server;
      const { idleTimeout = 0, websocket, onNodeHTTPRequest } = args[0] as ServeOptions;
      let timesRequests = idleTimeout > 0;
      if (onNodeHTTPRequest) this.#noteNodeServers();
      else interceptCalls(server, ["timeout"], (_request, seconds) => (timesRequests ||= Boolean(seconds)));
      this.#addServer(server, server.port, ({ pendingRequests, pendingWebSockets }, hasClient) => {
        if (hasClient && isShorter(idleTimeout, DEFAULTS.idleTimeout)) return true;
        return (timesRequests && pendingRequests > 0) || (websocket?.idleTimeout && pendingWebSockets > 0);
      });
      return server;
    });
  }

  /** Not until one of them listens, because loading these modules takes several milliseconds. */
  #noteNodeServers(): void {
    const isSet = ({ requestTimeout, headersTimeout }: HttpServer): boolean =>
      isShorter(requestTimeout, DEFAULTS.requestTimeout) || isShorter(headersTimeout, DEFAULTS.headersTimeout);
    for (const { Server } of [getBuiltinModule("node:http"), getBuiltinModule("node:https")]) {
      this.#timeouts.wrapOnce(Server.prototype, ["emit"], (self, [event]) => {
        const server = self as HttpServer;
        const { port } = (event === "listening" && (server.address() as { port?: number })) || {};
        if (port) this.#addServer(server, port, (server, hasClient) => hasClient && isSet(server));
      });
    }
  }

  /** `socket.timeout(seconds)` does nothing without a handler for it. `node:net` has one, but uses timers instead. */
  #noteSockets(): void {
    const open = (first: Bun.Socket): void =>
      this.#timeouts.wrapOnce(getPrototypeOf(first), ["timeout"], (self, [seconds]) => {
        const socket = self as Bun.Socket;
        this.#timeouts.add(socket, {
          name: "a socket's timeout",
          isOpen: () => Boolean(seconds) && isSocketOpen(socket),
        });
      });
    for (const name of ["listen", "connect"]) {
      this.#patches.wrapUnlessMocked(Bun, name, (call, [options, ...rest]) => {
        const { socket, data } = (options ?? {}) as SocketOptions;
        const isNodes = data instanceof getBuiltinModule("node:events");
        return call(socket?.timeout && !isNodes ? withHandlers(options, { open }) : options, ...rest);
      });
    }
  }

  #notePromises(): void {
    const add = (name: string, promise: unknown, ms: unknown): void => {
      if (typeof ms === "number" && ms > 0 && ms < Infinity && isPending(promise))
        this.#timeouts.add(promise as object, { name, isOpen: () => isPending(promise) });
    };
    this.#patches.wrapUnlessMocked(native("fetch") && globalThis, "fetch", (fetch, args) => {
      const response = fetch(...args);
      add("the timeout of a fetch", response, (args[1] as { timeout?: unknown } | undefined)?.timeout);
      return response;
    });
    this.#patches.wrapUnlessMocked(Atomics, "waitAsync", (waitAsync, args) => {
      const result = waitAsync(...args) as { value: unknown };
      add("the timeout of Atomics.waitAsync", result.value, args[3]);
      return result;
    });
  }

  /**
   * A wait of this library that began in real time stays real. Such waits share an alarm, which closes after the last.
   */
  #noteRealWaits(): void {
    this.#patches.wrap(platform as unknown as Functions<"createAlarm">, "createAlarm", (create, args) => {
      const alarm = create(...args) as object;
      let isOpen = true;
      interceptCalls(alarm, ["close"], () => (isOpen = false));
      this.#timeouts.add(alarm, { name: "a wait that began in real time", isOpen: () => isOpen });
      return alarm;
    });
  }

  /**
   * From 1.5 on, Bun's own modules use real timers that no wrapper reaches, such as for the timeout of an HTTP/2
   * session. But they unreference each at once. Their intervals only do housekeeping.
   */
  #noteInternalTimers(): void {
    const sample = getBuiltinModule("node:timers").setTimeout(() => {}, 1);
    sample.close();
    this.#timeouts.wrapOnce(getPrototypeOf(sample), ["unref"], (self) => {
      const timer = self as { _repeat: unknown; _destroyed: boolean };
      if (!timer._repeat)
        this.#timeouts.add(timer, { name: "a timeout of Bun's own", isOpen: () => !timer._destroyed });
    });
  }
}
