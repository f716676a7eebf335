// The links that wrapped calls have opened. The other files of this folder each wrap one kind.

import { NativePromise } from "../../../os/event-loop.js";
import { Patches } from "../../bun/patches.js";
import { Contact } from "../contact.js";

interface Link {
  readonly name: string;
  /** Once this is false the link is forgotten. */
  isOpen(): boolean;
}

/** Closed links are normally dropped when the open ones are named, but real time does not ask for those. */
const FEWEST_TO_SWEEP = 64;

/** It peeks, because a handler on the promise would hide a rejection that nobody else handles. */
export const isPending = (result: unknown): boolean =>
  result instanceof NativePromise && Bun.peek.status(result) === "pending";

/** The value of a promise that has been fulfilled. */
export const resultOf = <Result>(promise: unknown): Result | undefined =>
  promise instanceof NativePromise && Bun.peek.status(promise) === "fulfilled" ? Bun.peek(promise) : undefined;

export class Links {
  readonly contact = new Contact();
  /** Never undone, because tests usually open their connections before they start a fake. */
  readonly patches = new Patches();
  /** Notes the contact that no wrapped call shows. */
  beforeTake: (() => void) | undefined;
  readonly #byOwner = new Map<object, Link>();
  readonly #wrapped = new WeakSet<object>();
  #sweepAt = FEWEST_TO_SWEEP;

  /** Opening a link counts as asking its peer. */
  add(owner: object, link: Link): void {
    if (this.#byOwner.size >= this.#sweepAt) this.#sweepAt = Math.max(FEWEST_TO_SWEEP, 2 * this.names().length);
    this.#byOwner.set(owner, link);
    this.contact.noteAsked();
  }

  noteAsked(owner: unknown): void {
    if (this.#byOwner.has(owner as object)) this.contact.noteAsked();
  }

  noteHeard(owner: unknown): void {
    if (this.#byOwner.has(owner as object)) this.contact.noteHeard();
  }

  /** Takes a call of one of these methods, on the owner of a link, for a request. Each prototype is wrapped once. */
  askedBy(prototype: object, methods: readonly string[]): void {
    if (this.#wrapped.has(prototype)) return;
    this.#wrapped.add(prototype);
    for (const name of methods)
      this.patches.wrapUnlessMocked(prototype, name, (call, args, owner) => {
        this.noteAsked(owner);
        return call(...args);
      });
  }

  takeContact(): boolean {
    this.beforeTake?.();
    return this.contact.take();
  }

  names(): string[] {
    const names: string[] = [];
    for (const [owner, link] of this.#byOwner) {
      if (link.isOpen()) names.push(link.name);
      else this.#byOwner.delete(owner);
    }
    return names;
  }
}
