// WebSockets: the web's client, that of Bun's own `ws`, and their ends in our own servers.

import { undefinedIfThrows } from "../../../kernel/errors.js";
import { byteLength, getBuiltinModule, getPrototypeOf } from "../../bun/built-ins.js";
import { native } from "../../bun/originals.js";
import type { Links } from "./links.js";
import { noteClient, placeOf } from "./own-servers.js";

const CLOSED = 3;

/**
 * A long message takes many turns of the event loop to cross, and no event shows its parts. So one between our own client
 * and server counts as work, until either end receives a message of that size. It may never arrive, so it stops
 * counting after this many polls, which take about two seconds.
 */
const LONG_MESSAGE = { bytes: 65_536, polls: 5000 };

const sizeOf = (message: unknown): number => undefinedIfThrows(() => byteLength(message as string)) ?? 0;

function noteSent(links: Links, socket: unknown, message: unknown): void {
  links.noteSent(socket);
  const size = sizeOf(message);
  let polls = 0;
  if (size > LONG_MESSAGE.bytes && !links.get(socket)?.name) links.track(size, () => polls++ < LONG_MESSAGE.polls);
}

function noteHeard(links: Links, socket: unknown, message: unknown): void {
  links.noteHeard(socket);
  if (!links.get(socket)?.name) links.endRequest(sizeOf(message));
}

const noteSends = (links: Links, prototype: object, methods: readonly string[]): void =>
  links.wrapOnce(prototype, methods, (socket, [message]) => noteSent(links, socket, message));

/** Called with the arguments of each of a server's WebSocket handlers. */
export function noteServersEnd(links: Links, [socket, message]: unknown[]): void {
  noteSends(links, getPrototypeOf(socket), ["send", "sendText", "sendBinary"]);
  noteHeard(links, socket, message);
}

function noteSocket(links: Links, socket: WebSocket): void {
  const isOpen = (): boolean => socket.readyState !== CLOSED;
  const place = placeOf(socket) ?? { path: socket.url };
  noteClient(links, socket, place, { isOpen, hidesOtherWork: true, takesRequests: true });
  links.hasTraffic = true;
}

export function noteWebSockets(links: Links): void {
  noteWsClients(links);
  if (!native("WebSocket")) return;
  noteSends(links, WebSocket.prototype, ["send", "close"]);
  links.patches.wrapUnlessMocked(globalThis, "WebSocket", (construct, args) => {
    const socket = construct(...args) as WebSocket;
    noteSocket(links, socket);
    socket.addEventListener("open", () => links.endRequest(socket));
    socket.addEventListener("message", ({ data }) => noteHeard(links, socket, data));
    return socket;
  });
}

/** `ws` has a native client of its own, which is found when it is first listened to. */
function noteWsClients(links: Links): void {
  const { prototype } = getBuiltinModule("ws") as { prototype: object };
  for (const method of ["on", "once", "addEventListener", "emit", "send"]) {
    links.patches.wrapUnlessMocked(prototype, method, (call, args, self) => {
      const socket = self as WebSocket;
      // A server's end has no URL.
      if (!links.get(socket) && socket.url) noteSocket(links, socket);
      if (method === "send") noteSent(links, socket, args[0]);
      else if (method === "emit") noteHeard(links, socket, args[1]);
      return call(...args);
    });
  }
}
