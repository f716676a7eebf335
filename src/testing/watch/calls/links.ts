// What wrapped calls have opened: the links, and the servers, sockets and ports that have both ends in this process.
// Most other files of this folder wrap one kind each, and report here.

import { NativePromise } from "../../../os/event-loop.js";
import { max, peek, statusOf } from "../../bun/built-ins.js";
import { Patches } from "../../bun/patches.js";
import { realMs } from "../../bun/real-time.js";
import type { Work } from "../contract.js";
import { SEES_THREADS } from "../linux/index.js";
import { Contact } from "./contact.js";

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
  /** True if opening it, or writing to it, is a request. That is work until an answer comes. */
  readonly takesRequests?: boolean;
}

interface Request extends Work {
  readonly sinceMs: number;
  isPending(): boolean;
  /** True while it is pending, but a handler of ours has it, which may be asleep on fake time. */
  isAtRest?(): boolean;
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
  /** Whether data has moved in this process, or work has ended, since the last poll. More may then be on its way. */
  hasTraffic = false;
  /** The same for a link. Waiting for more there would make a round trip and a jump five times as slow. */
  hasLinkTraffic = false;
  readonly workers = new Set<object>();
  readonly #byOwner = new Map<unknown, Opened>();
  /** The requests that have had no answer yet. */
  readonly #requests = new Map<unknown, Request>();
  readonly #wrapped = new WeakSet<object>();
  #sweepAt = FEWEST_TO_SWEEP;

  /** Opening a link counts as asking its peer. */
  add(owner: unknown, opened: Opened): void {
    this.#sweepIfMany();
    this.#byOwner.set(owner, opened);
    this.noteAsked(owner);
  }

  /** Notes a piece of work, in place of any that this owner had. */
  track(owner: unknown, isPending: () => boolean, details?: Pick<Request, "link" | "isPresumed" | "isAtRest">): void {
    this.#sweepIfMany();
    this.#requests.set(owner, { isInProcess: false, sinceMs: realMs(), isPending, ...details });
  }

  get(owner: unknown): Opened | undefined {
    return this.#byOwner.get(owner);
  }

  noteAsked(owner: unknown): void {
    const opened = this.get(owner);
    if (opened?.name) this.contact.noteAsked();
    // Writing more to a peer that has not answered is the same piece of work.
    if (!opened?.takesRequests || this.#requests.get(owner)?.isPresumed === false) return;
    this.track(owner, opened.isOpen, { link: opened.name, isPresumed: !opened.name });
  }

  noteTraffic(owner: unknown): void {
    if (this.get(owner)?.name) this.hasLinkTraffic = true;
    else this.hasTraffic = true;
  }

  noteSent(owner: unknown): void {
    this.noteTraffic(owner);
    this.noteAsked(owner);
  }

  noteHeard(owner: unknown): void {
    if (this.get(owner)?.name) this.contact.noteHeard();
    this.endRequest(owner);
  }

  endRequest(owner: unknown): void {
    this.noteTraffic(owner);
    this.#requests.delete(owner);
  }

  /** Calls `onCall` before each of these methods. Each prototype is wrapped once. */
  wrapOnce(prototype: object, methods: readonly string[], onCall: (self: unknown, args: unknown[]) => void): void {
    if (this.#wrapped.has(prototype)) return;
    this.#wrapped.add(prototype);
    for (const name of methods)
      this.patches.wrapUnlessMocked(prototype, name, (call, args, self) => {
        onCall(self, args);
        return call(...args);
      });
  }

  /** Takes a call of one of these methods for a request. */
  askedBy(prototype: object, methods: readonly string[]): void {
    this.wrapOnce(prototype, methods, (owner) => this.noteSent(owner));
  }

  /** Earlier contact and traffic are not reported, and an earlier request has used up some of its patience. */
  beginWatch(): void {
    this.patches.publishInThisFile();
    this.takeContact();
    this.contact.forget();
    this.#dropAnswered();
    this.hasTraffic = false;
    for (const [owner, request] of this.#requests) {
      if (this.#isOwn(owner)) this.#requests.delete(owner);
      request.waitedMs = realMs() - request.sinceMs;
    }
  }

  takeContact(): boolean {
    this.beforeTake?.();
    return this.contact.take();
  }

  /**
   * Adds the requests that have had no answer to `found`. A server of ours may be asleep on fake time, so a request to
   * one is added only if neither the threads nor the event loop can show the work behind it.
   */
  findRequests(found: Work[]): void {
    this.#dropAnswered();
    for (const [owner, request] of this.#requests) {
      const isHidden = !SEES_THREADS && this.get(owner)?.hidesOtherWork;
      if (this.#isOwn(owner) ? isHidden : !request.isAtRest?.()) found.push(request);
    }
  }

  /** Whether a client of ours waits for a server of ours. Nothing shows if data is on its way between the two. */
  get hasOwnRequest(): boolean {
    return [...this.#requests.keys()].some((owner) => this.#isOwn(owner));
  }

  get hideOtherWork(): boolean {
    return this.allOpen().some(({ hidesOtherWork }) => hidesOtherWork);
  }

  names(): string[] {
    return this.allOpen().flatMap(({ name }) => name ?? []);
  }

  allOpen(): Opened[] {
    for (const [owner, opened] of this.#byOwner) if (!opened.isOpen()) this.#byOwner.delete(owner);
    return [...this.#byOwner.values()];
  }

  #isOwn(owner: unknown): boolean {
    return this.#byOwner.has(owner) && !this.get(owner)?.name;
  }

  #dropAnswered(): void {
    for (const [owner, { isPending }] of this.#requests)
      if (!isPending()) {
        this.#requests.delete(owner);
        this.hasTraffic = true;
      }
  }

  #sweepIfMany(): void {
    if (this.#byOwner.size + this.#requests.size < this.#sweepAt) return;
    this.#dropAnswered();
    this.#sweepAt = max(FEWEST_TO_SWEEP, 2 * (this.allOpen().length + this.#requests.size));
  }
}
