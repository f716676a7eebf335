// What wrapped calls have opened: the links, and the servers, sockets and ports that have both ends in this process.
// Most other files of this folder wrap one kind each, and report here.

import { NativePromise } from "../../../os/event-loop.js";
import { max, peek, statusOf } from "../../bun/built-ins.js";
import { Patches } from "../../bun/patches.js";
import { Contact } from "../contact.js";
import type { Work } from "../contract.js";

/** Something that keeps the event loop alive unless it is unreferenced. */
export interface Holder {
  ref(): unknown;
  unref(): unknown;
  hasRef?(): boolean;
}

export interface Opened {
  /** The link's name. It is undefined when both ends are in this process, because that is no link. */
  readonly name?: string | undefined;
  /** The entry is dropped once this is false. */
  isOpen(): boolean;
  /** Gives what holds the event loop for it, even while it is idle. */
  holder?(): Holder | undefined;
  /** True if it holds the event loop and cannot be unreferenced, so that other work can hide behind it. */
  readonly hidesOtherWork?: boolean;
  /**
   * Set if writing to it counts as a request. With "heard" we see its answers, and a request is work until one comes. A
   * child is "unheard": we do not see its answers, so it counts as working until it exits, with new patience for each
   * request.
   */
  readonly answers?: "heard" | "unheard";
}

/**
 * Closed entries are dropped whenever the links are listed, which does not happen in real time. So they are also
 * dropped when there are this many.
 */
const FEWEST_TO_SWEEP = 64;

/** It peeks, because a handler on the promise would hide a rejection that nobody else handles. */
export const isPending = (result: unknown): boolean =>
  result instanceof NativePromise && statusOf(result) === "pending";

/** The value of a promise that has been fulfilled. */
export const resultOf = <Result>(promise: unknown): Result | undefined =>
  promise instanceof NativePromise && statusOf(promise) === "fulfilled" ? peek(promise) : undefined;

export class Links {
  readonly contact = new Contact();
  /** Never undone, because tests usually open their connections before they start a fake. */
  readonly patches = new Patches();
  /** Called before contact is reported. It checks the files of `fs.watchFile`, whose changes no wrapped call shows. */
  beforeTake: (() => void) | undefined;
  /** Whether data has moved on any socket since the last poll, so that more may be on its way. */
  hasTraffic = false;
  readonly #byOwner = new Map<unknown, Opened>();
  /** The requests that have had no answer yet, each with the key of its work. */
  readonly #requests = new Map<unknown, string>();
  #requestsMade = 0;
  readonly #wrapped = new WeakSet<object>();
  #sweepAt = FEWEST_TO_SWEEP;

  /** Opening a link counts as asking its peer. */
  add(owner: object, opened: Opened): void {
    if (this.#byOwner.size >= this.#sweepAt) this.#sweepAt = max(FEWEST_TO_SWEEP, 2 * this.allOpen().length);
    this.#byOwner.set(owner, opened);
    this.noteAsked(owner);
  }

  get(owner: unknown): Opened | undefined {
    return this.#byOwner.get(owner);
  }

  noteAsked(owner: unknown): void {
    const { name, answers } = this.get(owner) ?? {};
    if (name) this.contact.noteAsked();
    // Writing more to a peer that has not answered is the same piece of work.
    if (answers === "unheard" || (answers && !this.#requests.has(owner)))
      this.#requests.set(owner, `request ${++this.#requestsMade}`);
  }

  noteHeard(owner: unknown): void {
    if (this.get(owner)?.name) this.contact.noteHeard();
    this.endRequest(owner);
  }

  endRequest(owner: unknown): void {
    this.hasTraffic = true;
    this.#requests.delete(owner);
  }

  /** Takes a call of one of these methods for a request. Each prototype is wrapped once. */
  askedBy(prototype: object, methods: readonly string[]): void {
    if (this.#wrapped.has(prototype)) return;
    this.#wrapped.add(prototype);
    for (const name of methods)
      this.patches.wrapUnlessMocked(prototype, name, (call, args, owner) => {
        this.hasTraffic = true;
        this.noteAsked(owner);
        return call(...args);
      });
  }

  /** Called when a watch starts, so that earlier requests and traffic are not reported. */
  forgetActivity(): void {
    this.takeContact();
    this.contact.forget();
    this.#requests.clear();
    this.hasTraffic = false;
  }

  takeContact(): boolean {
    this.beforeTake?.();
    return this.contact.take();
  }

  /** Adds the requests that have had no answer to `found`. */
  findRequests(found: Work[]): void {
    for (const [owner, key] of this.#requests) {
      const { name: link, isOpen, hidesOtherWork, answers } = this.get(owner) ?? {};
      if (!isOpen?.()) this.endRequest(owner);
      // A request on a plain socket of our own is left out, because our server may be asleep on fake time.
      else if (link || hidesOtherWork)
        found.push({ key, isInProcess: false, link, isPresumed: !link || answers === "unheard" });
    }
  }

  /** Whether a client of ours waits for a server of ours. Nothing shows if data is on its way between the two. */
  get hasOwnRequest(): boolean {
    return [...this.#requests.keys()].some((owner) => !this.get(owner)?.name);
  }

  names(): string[] {
    return this.allOpen().flatMap(({ name }) => name ?? []);
  }

  allOpen(): Opened[] {
    for (const [owner, opened] of this.#byOwner) {
      if (opened.isOpen()) continue;
      this.#byOwner.delete(owner);
      this.#requests.delete(owner);
    }
    return [...this.#byOwner.values()];
  }
}
