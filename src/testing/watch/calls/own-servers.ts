// The servers of this thread, for systems where the kernel does not show them. A connection to one of them is no link.
// And a request that one is working on must not hold time, because its handler may be asleep on that very time.

import { min } from "../../bun/built-ins.js";
import { isLoopback } from "../link-names.js";
import { isPending } from "./links.js";

export type Place = { readonly host: string; readonly port: number } | { readonly path: string };

interface OwnClient {
  isOpen(): boolean;
  /** The port at its own end, where that can be known. */
  readonly port: (() => unknown) | undefined;
}

/** Which server a call is waiting for, and for which part of its answer. */
export interface Awaited {
  readonly port: number;
  readonly link: string;
  readonly part: "head" | "body";
  /**
   * What `countRequests` gave when the call was made. A handler that had begun by then is working for somebody else.
   */
  readonly requestsBefore: number;
  readonly signal?: AbortSignal | undefined;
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

  /** It is remembered, because it may still be working on requests. */
  stop(): void {
    this.isListening = false;
  }

  isAt(place: Place): boolean {
    return this.isListening && ("path" in place || isLoopback(place.host) || place.host === this.host);
  }

  /** Whether what has just come from this port can be from a client in this process. */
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

  countUnanswered({ part, requestsBefore }: Awaited): number {
    const open = this.openRequests;
    if (part === "body" || !this.#answers) return open;
    this.#dropSettled();
    // A handler's promise stays pending after its client has gone.
    return min(open, [...this.#answers.values()].filter((number) => number > requestsBefore).length);
  }

  #dropSettled(): void {
    for (const answer of this.#answers?.keys() ?? []) if (!isPending(answer)) this.#answers?.delete(answer);
  }
}

export const isOwnServer = (place: Place): boolean => byLabel.get(labelOf(place))?.isAt(place) ?? false;

export const hasClientOn = (port: number): boolean => byLabel.get(port)?.hasOwnClient(() => undefined) ?? false;

export const hasOpenRequests = (place: Place): boolean => Boolean(byLabel.get(labelOf(place))?.openRequests);

export const noteOwnClient = (place: Place, client: OwnClient): void =>
  void byLabel.get(labelOf(place))?.clients.add(client);

export const countRequests = (): number => requests;

/** How many requests our server has begun to handle, without having finished that part of their answer. */
export const countUnanswered = (awaited: Awaited): number => byLabel.get(awaited.port)?.countUnanswered(awaited) ?? 0;
