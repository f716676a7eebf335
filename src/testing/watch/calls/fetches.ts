// `fetch`, and Bun's own node-fetch and undici, which are built on it.

import { getBuiltinModule, inspect } from "../../bun/built-ins.js";
import { IS_BUN_1_5, native } from "../../bun/originals.js";
import { realMs } from "../../bun/real-time.js";
import { isChild, isLoopback } from "../link-names.js";
import { SEES_THREADS } from "../linux/index.js";
import { isPending, type Links, resultOf } from "./links.js";
import { nameOf, noteClient, type OwnServer, ownServerAt, type Place, placeOf } from "./own-servers.js";
import { hearStream, interceptGetter } from "./streams.js";

export const BODY_READERS = ["text", "json", "arrayBuffer", "bytes", "blob", "formData"];

/**
 * Bun keeps a connection for the next request, and does not say when it ends. It is taken to last this long, which is
 * all the time that a test has by default.
 */
const KEPT_ALIVE_MS = 5000;

/** The first whole read of each response. */
const reads = new WeakMap<Response, unknown>();
/** The link that each response from another process came on. */
const origins = new WeakMap<Response, string>();

function isBusy(promise: unknown): boolean {
  const response = resultOf<Response>(promise);
  if (!response) return isPending(promise);
  if (reads.has(response)) return isPending(reads.get(response));
  // Nothing else tells whether a stream has ended, without reading from it.
  return response.bodyUsed && inspect(response.body).includes("'readable'");
}

function noteOwnFetch(links: Links, promise: object, server: OwnServer, signal: RequestInit["signal"]): void {
  server.clients.add({ isOpen: () => isPending(promise), port: undefined });
  // A body that nobody reads holds the event loop too, until our server has sent all of it.
  links.add(promise, { isOpen: () => isBusy(promise) || server.openRequests > 0, hidesOtherWork: true });
  links.hasTraffic = true;
  if (!SEES_THREADS) server.trackCall(links, "head", promise, signal);
}

function noteRead(links: Links, response: Response, body: unknown): void {
  const link = origins.get(response);
  const place = !SEES_THREADS && placeOf(response);
  const server = place && ownServerAt(place);
  // A server that gives the length nearly always has the whole body ready, and so is not asleep.
  if (link || (server && response.headers.has("content-length"))) links.track(body, () => isPending(body), { link });
  else if (server) server.trackCall(links, "body", body);
  // A read that ends at once is noted too, because Bun 1.4.0 then leaves the body's stream readable for good.
  if (!reads.has(response)) reads.set(response, body);
}

/** Gives the promise that the program gets in place of Bun's. */
function noteRemoteFetch(links: Links, fetched: Promise<Response>, place: Place, mayKeep: boolean): object {
  const link = nameOf(place);
  const hear = (): void => links.contact.noteHeard();
  let keptSinceMs = -Infinity;
  const promise = fetched.then((response) => {
    hear();
    origins.set(response, link);
    interceptGetter(response, "body", (body) => hearStream(body, hear));
    if (mayKeep && response.headers.get("connection")?.toLowerCase() !== "close") keptSinceMs = realMs();
    return response;
  });
  // A server on this machine may be a child of ours, and then its connections end with it.
  const isLocal = "path" in place || isLoopback(place.host);
  const children = isLocal ? links.allOpen().filter(({ name }) => isChild(name)) : [];
  function isOpen(): boolean {
    if (isBusy(promise) && keptSinceMs > -Infinity) keptSinceMs = realMs();
    return isBusy(promise) || (realMs() - keptSinceMs < KEPT_ALIVE_MS && children.every((child) => child.isOpen()));
  }
  // One entry stands for all the connections that are kept to this place.
  links.add(link, { name: link, isOpen });
  links.add(promise, { name: link, isOpen: () => isBusy(promise), hidesOtherWork: true });
  links.track(promise, () => isPending(promise), { link });
  return promise;
}

/** `Bun.fetch` cannot be wrapped, but from Bun 1.5 on each request is published. `isWrapped` tells ours from the rest. */
function notePublishedRequests(links: Links, isWrapped: () => boolean): void {
  const { subscribe } = getBuiltinModule("node:diagnostics_channel");
  const on = (event: string, listener: (request: { origin: string }) => void): void =>
    subscribe(`undici:request:${event}`, (message) => listener((message as { request: { origin: string } }).request));
  const open = new WeakSet<object>();
  on("create", (request) => {
    const place = !isWrapped() && placeOf(request.origin);
    if (!place) return;
    open.add(request);
    const isOpen = (): boolean => open.has(request);
    noteClient(links, request, place, { isOpen, hidesOtherWork: true, takesRequests: !ownServerAt(place) });
  });
  for (const event of ["headers", "bodyChunkReceived"]) on(event, (request) => links.noteHeard(request));
  for (const event of ["trailers", "error"]) on(event, (request) => open.delete(request));
}

export function noteFetches(links: Links): void {
  let isFetching = false;
  if (IS_BUN_1_5) notePublishedRequests(links, () => isFetching);
  links.patches.wrapUnlessMocked(native("fetch") && globalThis, "fetch", (fetch, args) => {
    let promise: Promise<Response>;
    try {
      isFetching = true;
      promise = fetch(...args) as Promise<Response>;
    } finally {
      isFetching = false;
    }
    // A call that has failed already may have been given something that cannot be made into a URL.
    if (!isPending(promise)) return promise;
    const { unix, keepalive, signal = (args[0] as Partial<Request>).signal } = (args[1] ?? {}) as BunFetchRequestInit;
    const place = unix ? { path: unix } : placeOf(args[0]);
    const server = place && ownServerAt(place);
    if (server) noteOwnFetch(links, promise, server, signal);
    return place && !server ? noteRemoteFetch(links, promise, place, keepalive !== false) : promise;
  });
  for (const name of BODY_READERS) {
    links.patches.wrapUnlessMocked(native("Response")?.prototype, name, (read, args, response) => {
      const body = read(...args);
      noteRead(links, response as Response, body);
      return body;
    });
  }
}
