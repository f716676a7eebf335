// The timers of a preload. Bun has one queue of fake timers, and empties it whenever a test switches a fake of its own
// on or off. So these are waits on our own machine, in the shape of Bun's timers.

import { INT32_MAX } from "../../clock/arguments.js";
import { NS_PER_MS } from "../../kernel/nanoseconds.js";
import type { Machine } from "../model/machine.js";
import { trunc } from "./built-ins.js";
import type { TimerQueue } from "./timer-rules.js";
import { reportUncaught } from "./woken.js";

/** As in Node, a delay that is too short, too long or no number is one millisecond. */
export function timerDelayMs(delay: unknown): number {
  const ms = trunc(+(delay as number));
  return ms >= 1 && ms <= INT32_MAX ? ms : 1;
}

/** The timers that have been turned into a number. Those start far above the numbers of Bun's own. */
const byNumber = new Map<number | undefined, Timeout>();
let lastNumber = 2 ** 30;

class Timeout {
  // Every field is private, so that a snapshot, `toEqual` and JSON see an empty object, as they do with Bun's timers.
  readonly #ms: number;
  readonly #repeats: boolean;
  readonly #callback: () => void;
  #isOver = false;
  readonly #machine: Machine;
  /** Undefined while the timer is not waiting. */
  #cancel: (() => void) | undefined;
  #isCleared = false;
  #hasRef = true;
  #number: number | undefined;

  constructor(machine: Machine, callback: () => void, ms: number, repeats: boolean) {
    this.#ms = ms;
    this.#repeats = repeats;
    this.#callback = callback;
    this.#machine = machine;
    this.refresh();
  }

  /** Unlike `instanceof`, this is false for a proxy, whose private fields cannot be read. */
  static is(handle: unknown): handle is Timeout {
    return typeof handle === "object" && handle !== null && #machine in handle;
  }

  // Node's own fields, which some libraries read.
  get _destroyed(): boolean {
    return this.#isOver;
  }

  get _idleTimeout(): number {
    return this.#ms;
  }

  get _repeat(): number | null {
    return this.#repeats ? this.#ms : null;
  }

  get _onTimeout(): () => void {
    return this.#callback;
  }

  /** Bun's timers have this too. It keeps Vue from putting a proxy around one. */
  get [Symbol.toStringTag](): string {
    return "Timeout";
  }

  refresh(): this {
    if (this.#isCleared) return this;
    this.#isOver = false;
    this.#cancel?.();
    this.#cancel = this.#machine.after(BigInt(this.#ms) * NS_PER_MS, this.#repeats, () => this.#fire());
    if (this.#number !== undefined) byNumber.set(this.#number, this);
    return this;
  }

  close(): this {
    this.#isCleared = true;
    this.#cancel?.();
    this.#end();
    return this;
  }

  // The test runner ends the process whatever is pending, so these three only remember what they were told.
  ref(): this {
    this.#hasRef = true;
    return this;
  }

  unref(): this {
    this.#hasRef = false;
    return this;
  }

  hasRef(): boolean {
    return this.#hasRef && !this.#isOver;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.toPrimitive](): number {
    this.#number ??= ++lastNumber;
    if (!this.#isOver) byNumber.set(this.#number, this);
    return this.#number;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `Timeout (#${Number(this)}${this.#repeats ? ", repeats" : ""})`;
  }

  #fire(): void {
    this.#cancel = undefined;
    if (this.#repeats) this.refresh();
    try {
      this.#callback();
    } catch (error) {
      reportUncaught(error);
    }
    // The callback may have refreshed it.
    if (!this.#cancel) this.#end();
  }

  #end(): void {
    this.#isOver = true;
    byNumber.delete(this.#number);
  }
}

export function createLastingQueue(machine: Machine): TimerQueue {
  return {
    set: (callback, delay, repeats) =>
      new Timeout(machine, callback, timerDelayMs(delay), repeats) as unknown as NodeJS.Timeout,

    clear(handle) {
      const timer = typeof handle === "number" || typeof handle === "string" ? byNumber.get(Number(handle)) : handle;
      if (Timeout.is(timer)) timer.close();
    },
  };
}
