// The servers of this thread. A connection to one of them is no link. And a request that one is working on must not
// hold time, because its handler may be asleep on that very time.

import { min, NativeURL } from "../../bun/built-ins.js";
import { isLoopback, tcpTo, unixTo } from "../link-names.js";
import { isPending, type Links, type Opened } from "./links.js";

export type Place = { readonly host: string; readonly port: number } | { readonly path: string };

interface OwnClient {
  isOpen(): boolean;
  /** The port at its own end, where that can be known. */
  readonly port: (() => unknown) | undefined;
}

/** A `fetch` waits for the head of an answer, and a read of its response for the body. */
type Part = "head" | "body";

interface Call {
  readonly promise: unknown;
  readonly signal: AbortSignal | null | undefined;
  /** How many requests had been begun when it was made. Their handlers are working for somebody else. */
  readonly requestsBefore: number;
}

const byLabel = new Map<number | string, OwnServer>();
let requests = 0;

const labelOf = (place: Place): number | string => ("path" in place ? place.path : place.port);

export class OwnServer {
  /** Its port or its path. */
  label: number | string = 0;
  host = "";
  http: WeakRef<{ pendingRequests: number }> | undefined;
  readonly clients = new Set<OwnClient>();
  /** The promises that its handlers have returned and may not have settled yet, each with the number of its request. */
  readonly #answers: Map<Promise<unknown>, number> | undefined;
  readonly #calls = { head: new Set<Call>(), body: new Set<Call>() };
  /** One that has stopped is remembered, because it may still be working on requests. */
  isListening = false;

  constructor({ showsAnswers }: { showsAnswers: boolean }) {
    this.#answers = showsAnswers ? new Map() : undefined;
  }

  get openRequests(): number {
    return this.http?.deref()?.pendingRequests ?? 0;
  }

  listen(place: Place): void {
    this.label = labelOf(place);
    this.host = "host" in place ? place.host : "";
    this.isListening = true;
    byLabel.set(this.label, this);
  }

  /**
   * Whether a connection that this server has accepted can come from a client that a wrapped call opened. `remotePort`
   * gives the port at the connection's far end. It matches a client whose own port is the same, and where either port
   * is unknown, as with `fetch`, any client that is open.
   */
  hasOwnClient(remotePort: () => unknown): boolean {
    for (const client of this.clients) {
      if (!client.isOpen()) this.clients.delete(client);
      else if (!client.port?.() || !remotePort() || client.port() === remotePort()) return true;
    }
    return false;
  }

  noteAnswer(answer: Promise<unknown>): void {
    this.#dropSettled();
    this.#answers?.set(answer, ++requests);
  }

  /** Takes the call for work while it is on its way to this server or back, but not while a handler has it. */
  trackCall(links: Links, part: Part, promise: unknown, signal?: Call["signal"]): void {
    const calls = this.#calls[part].add({ promise, signal, requestsBefore: requests });
    function isAnyPending(): boolean {
      for (const call of calls) if (!isPending(call.promise)) calls.delete(call);
      return calls.size > 0;
    }
    // It is not known which requests have been begun. While there are fewer than calls, some calls are on their way. An
    // aborted call no longer waits for its server, but for Bun to report the abort.
    const isAtRest = (): boolean =>
      this.#countUnanswered(part) >= calls.size && ![...calls].some(({ signal }) => signal?.aborted);
    links.track(calls, isAnyPending, { isAtRest });
  }

  /** How many requests have been begun since the oldest call, and have yet to finish this part of their answer. */
  #countUnanswered(part: Part): number {
    const [oldest] = this.#calls[part];
    if (part === "body" || !this.#answers || !oldest) return this.openRequests;
    this.#dropSettled();
    // A handler's promise stays pending after its client has gone.
    return min(this.openRequests, [...this.#answers.values()].filter((at) => at > oldest.requestsBefore).length);
  }

  #dropSettled(): void {
    for (const answer of this.#answers?.keys() ?? []) if (!isPending(answer)) this.#answers?.delete(answer);
  }
}

export function ownServerAt(place: Place): OwnServer | undefined {
  const server = byLabel.get(labelOf(place));
  const isThere = "path" in place || isLoopback(place.host) || place.host === server?.host;
  return isThere && server?.isListening ? server : undefined;
}

export const hasClientOn = (port: number): boolean => byLabel.get(port)?.hasOwnClient(() => undefined) ?? false;

export const parseUrl = NativeURL.parse.bind(NativeURL);

/** Undefined for a URL that needs no connection. `target` can be a `Request` too. */
export function placeOf(target: unknown): { host: string; port: number } | undefined {
  const url = parseUrl(String((target as Partial<Request>).url ?? target));
  if (!url || !/^(http|ws)s?:$/.test(url.protocol)) return undefined;
  return { host: url.hostname, port: Number(url.port || (url.protocol.endsWith("s:") ? 443 : 80)) };
}

export const nameOf = (place: Place): string => ("path" in place ? unixTo(place.path) : tcpTo(place.host, place.port));

/** Notes a client, which is a link unless its server is our own. `port` gives the port at the client's end. */
export function noteClient(links: Links, owner: object, place: Place, client: Opened, port?: () => unknown): void {
  const server = ownServerAt(place);
  server?.clients.add({ isOpen: client.isOpen, port });
  links.add(owner, server ? client : { ...client, name: nameOf(place) });
}
