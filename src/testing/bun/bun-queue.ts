// The timers of a test's own fake. They are Bun's fake timers, so that `jest.advanceTimersByTime` fires them too. Bun
// says nothing of its queue but how long it is, so a note is kept here of each timer that goes in.

import { NS_PER_MS, splitNs } from "../../kernel/nanoseconds.js";
import { DeadlineHeap, type Entry } from "../../timers/heap.js";
import { type Due, firesBefore, type Wait } from "../model/alarms.js";
import type { Machine } from "../model/machine.js";
import { assign, getPrototypeOf } from "./built-ins.js";
import { countOwnNumber } from "./immediates.js";
import type { Functions, Patches } from "./patches.js";
import type { TimerQueue } from "./timer-rules.js";

type BunTimer = NodeJS.Timeout & { readonly _destroyed: boolean; readonly _idleTimeout: number };
type SetTimer = (callback: () => void, delay: unknown) => BunTimer;

/** Bun's fake functions, with no wrapper of this fake's on them. */
type FakeSetters = Pick<typeof globalThis, "setTimeout" | "setInterval">;

interface Note extends Entry, Pick<Wait, "length" | "repeats"> {
  readonly timer: BunTimer;
  /** On MONOTONIC. */
  deadline: bigint;
  sec: number;
  nsec: number;
  call(): void;
}

/** Bun has one queue of fake timers, so only the fake that opened it last can have timers in it. */
let lastOpened: BunQueue | undefined;

/** The timers in Bun's queue that were made through our wrappers. */
export const knownFakeTimers = (): NodeJS.Timeout[] => lastOpened?.timers ?? [];

export class BunQueue implements TimerQueue {
  readonly #machine: Machine;
  readonly #runInTurn: (order: number, callback: () => void) => void;
  readonly #notes = new WeakMap<object, Note>();
  #waiting = new DeadlineHeap<Note>();
  /** The timers that Bun has fired in the blocking sleep that is under way. Undefined when there is no such sleep. */
  #passed: Set<Note> | undefined;
  /** The timers that fell due during a blocking sleep, and have yet to run. */
  readonly #late = new Set<Note>();
  /**
   * The one-shot timers that have run late. They are left in Bun's queue, because a timer that has been cleared can
   * never be refreshed. When Bun fires them, nothing is called.
   */
  readonly #done = new Set<Note>();
  #setters: FakeSetters = globalThis;
  /**
   * Kept until the first timer is made. Only a timer gives access to the prototype whose `refresh` has to be wrapped.
   */
  #patches: Patches | undefined;

  constructor(machine: Machine, runInTurn: (order: number, callback: () => void) => void) {
    this.#machine = machine;
    this.#runInTurn = runInTurn;
  }

  /** For when Bun's fakes have been switched on, which empties its queue. */
  open(setters: FakeSetters, patches: Patches): void {
    lastOpened = this;
    this.#setters = setters;
    this.#patches = patches;
    this.#waiting = new DeadlineHeap();
    this.#late.clear();
    this.#done.clear();
  }

  get timers(): BunTimer[] {
    return this.#waiting.leading(() => true).flatMap(({ timer }) => (timer._destroyed ? [] : timer));
  }

  /** How many of the timers that Bun counts have nothing left to do. */
  get doneCount(): number {
    for (const note of this.#done) if (note.timer._destroyed) this.#done.delete(note);
    return this.#done.size;
  }

  /** When the next timer is due, on MONOTONIC. Bun may have an earlier one that was not made here. */
  get nextDeadline(): bigint | undefined {
    const waiting = this.#waiting;
    while (waiting.first?.timer._destroyed) waiting.remove(waiting.first);
    return waiting.first?.deadline;
  }

  /** The timers that are due by this reading of MONOTONIC, in no order. */
  dueBy(deadline: bigint): Omit<Wait, "onWake">[] {
    return this.#waiting.leading((note) => note.deadline <= deadline).filter(({ timer }) => !timer._destroyed);
  }

  /** For each unreferenced timeout that is due by this reading of MONOTONIC, in order, a function that runs it now. */
  unreferencedTimeoutsBy(deadline: bigint): (() => void)[] {
    return [...this.#late, ...this.#waiting.leading((note) => note.deadline <= deadline)]
      .filter(({ repeats, timer }) => !repeats && !timer._destroyed && !timer.hasRef())
      .sort((a, b) => Number(a.deadline - b.deadline) || a.order - b.order)
      .map((note) => () => this.#runLate(note));
  }

  set(callback: (this: unknown) => void, delay: unknown, repeats: boolean): BunTimer {
    const set = this.#setters[repeats ? "setInterval" : "setTimeout"] as unknown as SetTimer;
    countOwnNumber();
    const timer = set(() => this.#onFired(note), delay);
    // `_idleTimeout` is 1 for a delay of zero, but Bun's fakes can fire such a timer without moving time.
    const length = repeats || (delay as number) >= 1 ? BigInt(timer._idleTimeout) * NS_PER_MS : 0n;
    // An earlier timer of the same instant may have cleared this one.
    const call = (): void => void (timer._destroyed || callback.call(timer));
    const note: Note = { timer, length, repeats, call, deadline: 0n, sec: 0, nsec: 0, order: 0, index: -1 };
    this.#notes.set(timer, note);
    this.#wait(note);
    this.#machine.track(() => !timer._destroyed && timer.hasRef() && !this.#done.has(note));
    if (this.#patches) this.#followRefreshes(this.#patches, getPrototypeOf(timer));
    return timer;
  }

  clear(handle: unknown): void {
    const note = this.#notes.get(handle as object);
    if (note) this.#forget(note);
  }

  /**
   * Runs `block`, which moves Bun's clock for a blocking sleep. Bun fires the timers that it passes, but in real time
   * none could run yet. So their callbacks are held back, and the timers are made pending again, so that they can still
   * be cleared.
   */
  holdingBack(block: () => void): void {
    const outer = this.#passed;
    const passed = new Set<Note>();
    this.#passed = passed;
    try {
      block();
    } finally {
      this.#passed = outer;
    }
    for (const note of passed) {
      const { deadline, order } = note;
      note.timer.refresh();
      this.#forget(note);
      this.#late.add(assign(note, { deadline, order }));
    }
  }

  /** The late timer that is to run first. */
  firstDue(): Due | undefined {
    let earliest: Due | undefined;
    for (const note of this.#late) {
      const overdue = this.#machine.clocks.read("monotonic") - note.deadline;
      const due = { overdue, order: note.order, run: () => this.#runLate(note) };
      if (firesBefore(due, earliest)) earliest = due;
    }
    return earliest;
  }

  #onFired(note: Note): void {
    if (this.#done.delete(note)) return;
    if (this.#passed) {
      this.#passed.add(note);
      return;
    }
    this.#forget(note);
    try {
      this.#runInTurn(note.order, note.call);
    } finally {
      if (note.repeats && !note.timer._destroyed) this.#wait(note);
    }
  }

  #runLate(note: Note): void {
    this.#forget(note);
    if (note.repeats) note.timer.refresh();
    else this.#done.add(note);
    note.call();
  }

  #wait(note: Note): void {
    this.#forget(note);
    note.deadline = this.#machine.read("monotonic") + note.length;
    [note.sec, note.nsec] = splitNs(note.deadline);
    note.order = this.#machine.numberWait();
    this.#waiting.add(note);
  }

  #forget(note: Note): void {
    this.#waiting.remove(note);
    this.#late.delete(note);
    this.#done.delete(note);
  }

  #followRefreshes(patches: Patches, prototype: Functions<"refresh">): void {
    this.#patches = undefined;
    patches.wrap(prototype, "refresh", (refresh, _args, timer) => {
      const note = this.#notes.get(timer as object);
      if (note) this.#wait(note);
      return refresh();
    });
  }
}
