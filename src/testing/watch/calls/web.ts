// `fetch` and WebSockets.

import { inspect, NativeURL } from "../../bun/built-ins.js";
import { native } from "../../bun/originals.js";
import { realMs } from "../../bun/real-time.js";
import { tcpTo, unixTo } from "../link-names.js";
import { isPending, type Links, type Opened, resultOf } from "./links.js";
import { hasOpenRequests, isOwnServer, noteOwnClient, type Place } from "./own-servers.js";

export const parseUrl = NativeURL.parse.bind(NativeURL);

export const BODY_READERS = ["text", "json", "arrayBuffer", "bytes", "blob", "formData"];

/**
 * Bun keeps a connection for the next request, and does not say when it ends. It is taken to last this long, which is
 * all the time that a test has by default.
 */
const KEPT_ALIVE_MS = 5000;

/** Undefined for a URL that needs no connection. `target` can be a `Request` too. */
export function placeOf(target: unknown): { host: string; port: number } | undefined {
  const url = parseUrl(String((target as Partial<Request>).url ?? target));
  if (!url || !/^(http|ws)s?:$/.test(url.protocol)) return undefined;
  return { host: url.hostname, port: Number(url.port || (url.protocol.endsWith("s:") ? 443 : 80)) };
}

/** Notes a client, which is a link unless its server is our own. `port` gives the port at the client's end. */
export function noteClient(links: Links, owner: object, place: Place, client: Opened, port?: () => unknown): void {
  const isOwn = isOwnServer(place);
  if (isOwn) noteOwnClient(place, { isOpen: client.isOpen, port });
  const name = "path" in place ? unixTo(place.path) : tcpTo(place.host, place.port);
  links.add(owner, isOwn ? client : { ...client, name });
}

function noteFetch(links: Links): void {
  const reads = new WeakMap<Response, unknown>();
  /** Nothing else tells whether a stream has ended, without reading from it. */
  const isFlowing = ({ body }: Response): boolean => inspect(body).includes("'readable'");
  const isBeingRead = (response: Response): boolean =>
    reads.has(response) ? isPending(reads.get(response)) : response.bodyUsed && isFlowing(response);

  links.patches.wrapUnlessMocked(globalThis, "fetch", (fetch, args) => {
    const promise = fetch(...args) as object;
    // A call that has failed already may have been given something that cannot be made into a URL.
    if (!isPending(promise)) return promise;
    const { unix, keepalive } = (args[1] ?? {}) as BunFetchRequestInit;
    const place = unix ? { path: unix } : placeOf(args[0]);
    if (!place) return promise;
    function isBusy(): boolean {
      const response = resultOf<Response>(promise);
      return isPending(promise) || (response !== undefined && isBeingRead(response));
    }
    let lastBusyMs = realMs();
    function isBusyOrKept(): boolean {
      if (isBusy()) {
        lastBusyMs = realMs();
        return true;
      }
      const response = resultOf<Response>(promise);
      const isKept = response && keepalive !== false && response.headers.get("connection")?.toLowerCase() !== "close";
      return Boolean(isKept) && realMs() - lastBusyMs < KEPT_ALIVE_MS;
    }
    if (isOwnServer(place)) {
      noteOwnClient(place, { isOpen: () => isPending(promise), port: undefined });
      // A body that nobody reads holds the event loop too, until our server has sent all of it.
      links.add(promise, { isOpen: () => isBusy() || hasOpenRequests(place), hidesOtherWork: true });
    } else noteClient(links, promise, place, { isOpen: isBusyOrKept });
    return promise;
  });
  for (const name of BODY_READERS) {
    links.patches.wrapUnlessMocked(native("Response")?.prototype, name, (read, args, response) => {
      const body = read(...args);
      // A read that ends at once is noted too, because Bun 1.4.0 then leaves the body's stream readable for good.
      if (!reads.has(response as Response)) reads.set(response as Response, body);
      return body;
    });
  }
}

function noteWebSockets(links: Links): void {
  const { prototype, CLOSED } = WebSocket;
  links.askedBy(prototype, ["send", "close"]);
  links.patches.wrapUnlessMocked(globalThis, "WebSocket", (construct, args) => {
    const socket = construct(...args) as WebSocket;
    const isOpen = (): boolean => socket.readyState !== CLOSED;
    noteClient(links, socket, placeOf(socket) ?? { path: socket.url }, {
      isOpen,
      hidesOtherWork: true,
      answers: "heard",
    });
    socket.addEventListener("open", () => links.endRequest(socket));
    socket.addEventListener("message", () => links.noteHeard(socket));
    return socket;
  });
}

export function noteWebClients(links: Links): void {
  if (native("fetch")) noteFetch(links);
  if (native("WebSocket")) noteWebSockets(links);
}
