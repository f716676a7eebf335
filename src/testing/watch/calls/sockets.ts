// Clients on plain sockets. `node:tls`, `node:http`, `node:http2` and most database drivers are built on `node:net`,
// and `node:dgram` on `Bun.udpSocket`.

import type { ClientRequest } from "node:http";
import type { Socket } from "node:net";
import {
  assign,
  create,
  defineProperty,
  entries,
  getBuiltinModule,
  getProperty,
  getPrototypeOf,
  isArray,
} from "../../bun/built-ins.js";
import { IS_BUN_1_5 } from "../../bun/originals.js";
import { type Functions, interceptCalls, precededBy, symbolNamed } from "../../bun/patches.js";
import { udpOn } from "../link-names.js";
import { isPending, type Links, type Opened, resultOf } from "./links.js";
import { noteClient, ownServerAt, type Place } from "./own-servers.js";

/**
 * The options of `Bun.connect`, `Bun.listen` or `Bun.udpSocket`, with a function to run before some of the handlers.
 */
export function withHandlers(options: unknown, before: Record<string, (socket: Bun.Socket) => void>): unknown {
  const handlers = (options as { socket?: Record<string, unknown> } | undefined)?.socket;
  if (typeof handlers !== "object" || handlers === null) return options;
  const socket = create(handlers);
  for (const [name, hear] of entries(before)) {
    const handler = handlers[name];
    // Bun insists on a handler for data, and is to go on doing so.
    if (typeof handler !== "function" && (handler !== undefined || name === "data")) continue;
    const value = precededBy((socket) => hear(socket as Bun.Socket), handler);
    defineProperty(socket, name, { value, enumerable: true });
  }
  return create(options as object, { socket: { value: socket, enumerable: true } });
}

/** 0 is closed and -1 detached. One that has only shut down its own side can still be sent to. */
export const isSocketOpen = ({ readyState }: Bun.Socket): boolean => readyState !== 0 && readyState !== -1;

/** From the arguments of `Socket.connect`, which Node's own functions pass as one array. */
function placeOfConnect(args: unknown[]): Place {
  const [first, second] = isArray(args[0]) ? args[0] : args;
  if (typeof first === "string" && !(Number(first) >= 0)) return { path: first };
  const { path, host, port } = typeof first === "object" && first ? first : { path: "", host: second, port: first };
  return path ? { path } : { host: (typeof host === "string" && host) || "localhost", port: Number(port) };
}

/** After one of these events, a `node:net` socket waits for nothing. */
const ANSWERS: readonly unknown[] = ["data", "readable", "end", "error"];
/** After one of these it does not either, unless it was written to while it was connecting. */
const CONNECTED: readonly unknown[] = ["connect", "secureConnect"];

const netClient = (socket: Socket): Opened => ({
  isOpen: () => !socket.destroyed,
  holder: () => (socket.connecting ? undefined : socket),
  takesRequests: true,
});

/** A socket that reads through `onread` pushes nothing and emits no "data". So its handler in Bun is wrapped. */
function hearHandler(links: Links, socket: Socket): void {
  const key = symbolNamed(socket, "khandlers");
  const handlers: Functions<"data"> | undefined = key && getProperty(socket, key);
  if (!key || !handlers) return;
  const copy = { ...handlers };
  interceptCalls(copy, ["data"], () => links.noteHeard(socket));
  assign(socket, { [key]: copy });
}

function noteNetSockets(links: Links): void {
  const { prototype } = getBuiltinModule("node:net").Socket;
  const note = (socket: Socket, place: Place): void =>
    noteClient(links, socket, place, netClient(socket), () => socket.localPort);
  links.askedBy(prototype, ["end"]);
  links.patches.wrapUnlessMocked(prototype, "connect", (connect, args, self) => {
    const socket = self as Socket;
    hearHandler(links, socket);
    const result = connect(...args);
    const [options] = args.flat() as [{ socket?: unknown }?];
    // TLS on top of another socket is the same link as that one.
    if (options?.socket) links.add(socket, { ...netClient(socket), name: links.get(options.socket)?.name });
    else note(socket, placeOfConnect(args));
    return result;
  });
  links.patches.wrapUnlessMocked(prototype, "write", (write, args, self) => {
    const socket = self as Socket & { server?: unknown };
    // This finds a client that connected before the calls were wrapped.
    if (!links.get(socket) && !socket.server && socket.remotePort)
      note(socket, { host: String(socket.remoteAddress), port: socket.remotePort });
    links.noteSent(socket);
    return write(...args);
  });
  links.patches.wrapUnlessMocked(prototype, "push", (push, args, socket) => {
    if (args[0]) links.noteHeard(socket);
    return push(...args);
  });
  links.patches.wrapUnlessMocked(prototype, "emit", (emit, args, socket) => {
    const [event] = args;
    links.noteTraffic(socket);
    if (ANSWERS.includes(event) || (CONNECTED.includes(event) && !(socket as Socket).bytesWritten))
      links.endRequest(socket);
    return emit(...args);
  });
}

/** Before Bun 1.5 the client of `node:http` is built on a `fetch` that cannot be wrapped. */
function noteHttpRequests(links: Links): void {
  const { prototype } = getBuiltinModule("node:http").ClientRequest;
  links.wrapOnce(prototype, ["emit"], (self, args) => {
    const request = self as ClientRequest & { port?: number; res?: { complete: boolean } };
    const isOpen = (): boolean => !(request.res?.complete ?? request.destroyed);
    const place = { host: request.host, port: Number(request.port) };
    if (args[0] === "socket" && place.port)
      noteClient(links, request, place, { isOpen, hidesOtherWork: true, takesRequests: !ownServerAt(place) });
    if (args[0] === "response") links.noteHeard(request);
  });
}

function noteBunSockets(links: Links): void {
  const { patches, contact } = links;
  patches.wrapUnlessMocked(Bun, "connect", (connect, [options, ...rest]) => {
    let socket: Bun.Socket | undefined;
    const open = (opened: Bun.Socket): void => {
      socket = opened;
      links.askedBy(getPrototypeOf(opened), ["write", "end"]);
      const client: Opened = { isOpen: () => isSocketOpen(opened), holder: () => opened, takesRequests: true };
      noteClient(links, opened, place, client, () => opened.localPort);
      links.endRequest(opened);
    };
    const promise = connect(withHandlers(options, { open, data: (from) => links.noteHeard(from) }), ...rest) as object;
    const { unix, hostname = "localhost", port } = options as Partial<{ unix: string; hostname: string; port: number }>;
    const place = unix ? { path: unix } : { host: hostname, port: Number(port) };
    noteClient(links, promise, place, { isOpen: () => !socket && isPending(promise), takesRequests: true });
    return promise;
  });

  patches.wrap(Bun as unknown as Functions<"udpSocket">, "udpSocket", (bind, [options, ...rest]) => {
    const promise = bind(withHandlers(options, { data: () => contact.noteHeard() }), ...rest);
    const note = (socket: Bun.udp.Socket<"buffer">): typeof socket => {
      links.askedBy(getPrototypeOf(socket), ["send", "sendMany"]);
      links.add(socket, { name: udpOn(socket.port), isOpen: () => !socket.closed, holder: () => socket });
      return socket;
    };
    const socket = resultOf<Bun.udp.Socket<"buffer">>(promise);
    if (socket) note(socket);
    return isPending(promise) ? (promise as Promise<Bun.udp.Socket<"buffer">>).then(note) : promise;
  });
}

export function noteSockets(links: Links): void {
  noteNetSockets(links);
  if (!IS_BUN_1_5) noteHttpRequests(links);
  noteBunSockets(links);
}
