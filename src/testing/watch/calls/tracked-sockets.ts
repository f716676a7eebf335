// Knows of requests on WebSockets and on `node:net` sockets by wrapping their methods. `node:http` and most database
// drivers are built on the latter.

import type { Socket } from "node:net";
import { soon } from "../../../os/event-loop.js";
import { native } from "../../bun/originals.js";
import type { Patches } from "../../bun/patches.js";
import { isOwnPort } from "./own-servers.js";

interface Tracker {
  /** Notes a piece of work, which lasts until the function that this returns is called. */
  begin(): () => void;
  /** Notes that data has moved, so that more may be on its way. */
  noteTraffic(): void;
}

/** One piece of work for each socket that is waiting. Writing more to a silent peer does not start another. */
class Requests {
  readonly #tracker: Tracker;
  readonly #ends = new WeakMap<object, () => void>();

  constructor(tracker: Tracker) {
    this.#tracker = tracker;
  }

  ask(socket: object): void {
    if (!this.#ends.has(socket)) this.#ends.set(socket, this.#tracker.begin());
  }

  hear(socket: object): void {
    this.#ends.get(socket)?.();
    this.#ends.delete(socket);
  }
}

function wrapWebSockets(patches: Patches, requests: Requests): void {
  if (!native("WebSocket")) return;
  const listenedTo = new WeakSet<WebSocket>();
  function ask(socket: WebSocket): WebSocket {
    if (!listenedTo.has(socket))
      for (const event of ["open", "message", "close"]) socket.addEventListener(event, () => requests.hear(socket));
    listenedTo.add(socket);
    if (socket.readyState <= WebSocket.OPEN) requests.ask(socket);
    return socket;
  }
  patches.wrapUnlessMocked(WebSocket.prototype, "send", (send, args, socket) => {
    const result = send(...args);
    // Later, because a listener may be replying to the very event that our own listener is yet to hear.
    soon(() => ask(socket as WebSocket));
    return result;
  });
  patches.wrapUnlessMocked(globalThis, "WebSocket", (construct, args) => ask(construct(...args) as WebSocket));
}

const ANSWERS: readonly unknown[] = ["connect", "secureConnect", "data", "readable", "end", "error", "close"];

function wrapNetSockets(patches: Patches, requests: Requests, tracker: Tracker): void {
  const { prototype } = process.getBuiltinModule("node:net").Socket;
  patches.wrapUnlessMocked(prototype, "connect", (connect, args, socket) => {
    const result = connect(...args);
    requests.ask(socket as Socket);
    return result;
  });
  patches.wrapUnlessMocked(prototype, "write", (write, args, self) => {
    const socket = self as Socket & { server?: unknown };
    const { remotePort } = socket;
    tracker.noteTraffic();
    // What a server writes is an answer. And a server of our own may be asleep on fake time, so it is not waited for.
    if (remotePort !== undefined && !socket.server && !isOwnPort(remotePort)) requests.ask(socket);
    return write(...args);
  });
  patches.wrapUnlessMocked(prototype, "emit", (emit, args, socket) => {
    tracker.noteTraffic();
    if (ANSWERS.includes(args[0])) requests.hear(socket as Socket);
    return emit(...args);
  });
}

export function wrapSockets(patches: Patches, tracker: Tracker): void {
  const requests = new Requests(tracker);
  wrapWebSockets(patches, requests);
  wrapNetSockets(patches, requests, tracker);
}
