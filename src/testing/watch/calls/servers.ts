// Our own servers. One that only listens is no link, but a client from another process is.

import { NativePromise } from "../../../os/event-loop.js";
import { entries, fromEntries, getPrototypeOf, NativeRequest, NativeWeakRef } from "../../bun/built-ins.js";
import { type Functions, interceptCalls, replaceMethods } from "../../bun/patches.js";
import { clientOf, isChild, isLoopback } from "../link-names.js";
import type { Holder, Links } from "./links.js";
import { OwnServer } from "./own-servers.js";
import { isSocketOpen, withHandlers } from "./sockets.js";
import { noteServersEnd } from "./web-sockets.js";

type Plain = Record<string, unknown>;
type Server = Bun.Server<unknown>;
type Handle = (call: () => unknown, args: unknown[]) => unknown;

const isPlain = (value: unknown): value is Plain =>
  typeof value === "object" && value !== null && getPrototypeOf(value) === Object.prototype;

/** A handler, or a table of them by route or by method, with each call sent through `handle`. */
function through(handlers: unknown, handle: Handle): unknown {
  if (isPlain(handlers)) return fromEntries(entries(handlers).map(([key, inner]) => [key, through(inner, handle)]));
  if (typeof handlers !== "function") return handlers;
  return function (this: unknown, ...args: unknown[]): unknown {
    return handle(() => handlers.apply(this, args), args);
  };
}

/** The options of `Bun.serve` or of `reload`, with each request sent through `handle`. */
function handledBy(links: Links, given: unknown, handle: Handle): unknown {
  if (!isPlain(given)) return given;
  const options: Plain & { websocket?: unknown } = { ...given };
  for (const name of ["fetch", "routes", "onNodeHTTPRequest"])
    if (name in options) options[name] = through(options[name], handle);
  options.websocket &&= through(options.websocket, (call, args) => {
    noteServersEnd(links, args);
    return call();
  });
  return options;
}

function register(links: Links, own: OwnServer, server: Holder, given: unknown): void {
  const { port, hostname = "" } = server as Partial<Server>;
  const { unix } = given as { unix?: string };
  own.listen(unix ? { path: unix } : { host: hostname, port: Number(port) });
  links.add(own, { isOpen: () => own.isListening || own.openRequests > 0, holder: () => server });
  interceptCalls(server, ["stop", Symbol.dispose], () => (own.isListening = false));
}

/**
 * The name of the link for a client that no wrapped call has opened, or undefined if it is taken for our own. Bun's `ws`
 * and node-fetch open theirs unseen. So a client on this machine is a link only while there is a child to have sent it.
 */
const strangerOf = (links: Links, own: OwnServer, address = ""): string | undefined =>
  (address && !isLoopback(address)) || links.names().some(isChild) ? clientOf(own.label) : undefined;

export function noteHttpServers(links: Links): void {
  links.patches.wrap(Bun as unknown as Functions<"serve">, "serve", (serve, [given, ...rest]) => {
    // `node:http` has a handler of its own kind, which answers through a callback.
    const isNodeHttp = isPlain(given) && "onNodeHTTPRequest" in given;
    const own = new OwnServer({ showsAnswers: isPlain(given) && !isNodeHttp });
    // The connections cannot be seen, so the link lasts until the server has nothing open, or stops.
    const isOpen = (): boolean => own.isListening && server.pendingRequests + server.pendingWebSockets > 0;
    const handle: Handle = (call, [request]) => {
      const from = () => (request instanceof NativeRequest ? server.requestIP(request) : undefined);
      if (!own.hasOwnClient(() => from()?.port)) {
        const name = strangerOf(links, own, from()?.address);
        links.add(name ? server : isOpen, { name, isOpen, hidesOtherWork: true });
      }
      // A request that `node:http` has yet to answer holds the event loop, though its server is unreferenced.
      if (isNodeHttp) links.add(handle, { isOpen: () => own.openRequests > 0, hidesOtherWork: true });
      links.hasTraffic = true;
      const answer = call();
      if (answer instanceof NativePromise) own.noteAnswer(answer);
      return answer;
    };
    const server = serve(handledBy(links, given, handle), ...rest) as Server;
    const reload = server.reload.bind(server) as (options: unknown) => unknown;
    replaceMethods(server, ["reload"], (_call, [options]) => reload(handledBy(links, options, handle)));
    own.http = new NativeWeakRef(server);
    register(links, own, server, given);
    return server;
  });
}

/** `node:net` listens through `Bun.listen`. */
export function noteListeners(links: Links): void {
  links.patches.wrap(Bun as unknown as Functions<"listen">, "listen", (listen, [given, ...rest]) => {
    const own = new OwnServer({ showsAnswers: false });
    const open = (socket: Bun.Socket): void => {
      const name = own.hasOwnClient(() => socket.remotePort) ? undefined : strangerOf(links, own, socket.remoteAddress);
      links.add(socket, { name, isOpen: () => isSocketOpen(socket), holder: () => socket });
      links.askedBy(getPrototypeOf(socket), ["write", "end"]);
    };
    const listener = listen(withHandlers(given, { open, data: (from) => links.noteHeard(from) }), ...rest) as Holder;
    register(links, own, listener, given);
    return listener;
  });
}
