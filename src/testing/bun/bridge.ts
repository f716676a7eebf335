// This folder puts Bun's and Node's timers and clocks on fake time.
//
//   timer-rules.ts    wraps `setTimeout`, `Bun.sleep` and their kind
//   bun-queue.ts      holds the timers of one test's fake, which are Bun's own fake timers
//   lasting-queue.ts  holds the timers of a preload, which must outlast Bun's
//   clock-stepper.ts  moves Bun's fake clock, which `Date` and `performance.now` read
//   controls.ts       wraps `useFakeTimers` and its kin
//   built-ins.ts      the built-in functions, taken before a test can mock them
//   patches.ts        replaces a function, and puts it back
//
// Most other files put one more part of Bun on fake time. This one keeps Bun's fake clock level with the model's
// clocks.

import { floorDiv, NS_PER_MS } from "../../kernel/nanoseconds.js";
import type { Machine } from "../model/machine.js";
import { BunQueue } from "./bun-queue.js";
import { ClockStepper } from "./clock-stepper.js";
import { bunTest, hrtime } from "./originals.js";
import { Patches } from "./patches.js";
import type { WokenCode } from "./woken.js";

export class Bridge {
  readonly queue: BunQueue;
  /** What `Date` shows: the machine's wall clock, a fixed time in milliseconds, or whatever Bun makes it. */
  date: "follows" | number | undefined;
  /**
   * Whether `Date` is left real while the test has Bun's fake timers off. Real timers would never move a frozen date.
   */
  dateNeedsTimers = false;
  readonly #machine: Machine;
  readonly #woken: WokenCode;
  readonly #clock = new ClockStepper();
  readonly #patches = new Patches();
  #joinAgain = (): void => {};
  /** Whether one of our steps is moving Bun's clock, and not the test itself. */
  #isStepping = false;
  /**
   * What a timer's callback has thrown. We throw it once Bun has returned, because before 1.5 Bun would report it
   * instead of passing it on.
   */
  #thrown: { error: unknown } | undefined;

  constructor(machine: Machine, woken: WokenCode) {
    this.#machine = machine;
    this.#woken = woken;
    this.queue = new BunQueue(machine, (order, callback) => this.#fire(order, callback));
  }

  get drivesTimers(): boolean {
    return this.#clock.isJoined && bunTest.isFakeTimers();
  }

  /** Whether Bun's clock is being moved in the middle of the program's code. */
  get isPassingThrough(): boolean {
    return this.#clock.isPassingThrough && !this.#isStepping;
  }

  get pending(): number {
    return this.drivesTimers ? bunTest.getTimerCount() - this.queue.doneCount : 0;
  }

  get wallMs(): number {
    return Number(floorDiv(this.#machine.clocks.read("realtime"), NS_PER_MS));
  }

  /**
   * Ties Bun's fake clock, which must be on, to the machine's MONOTONIC. `joinAgain` is called when somebody turns out
   * to have started that clock anew.
   */
  join(setFakeTimeout: typeof setTimeout, joinAgain: () => void): void {
    const { clocks } = this.#machine;
    this.leave();
    this.#joinAgain = joinAgain;
    this.#clock.join(clocks.read("monotonic"), setFakeTimeout);
    this.showDate();
    if (this.date === undefined) return;
    // Bun moves the origin with each change of the date. A real one stays, which is how a program sees a step.
    this.#patches.define(performance, "timeOrigin", Number((clocks.read("realtime") - hrtime()) / 1000n) / 1000);
  }

  leave(): void {
    this.#clock.isJoined = false;
    this.#patches.undo();
  }

  showDate(): void {
    if (this.date === undefined || (this.dateNeedsTimers && !bunTest.isFakeTimers())) return;
    bunTest.setSystemTime(this.date === "follows" ? this.wallMs : this.date);
  }

  /** Moves the machine up to Bun's clock, so that a timer's callback reads the time that it was set for. */
  readBunsClock(): void {
    if (!this.drivesTimers || this.#machine.closed) return;
    const now = this.#clock.readIfMoved();
    if (now === "restarted") this.#joinAgain();
    else if (now !== "same") this.#machine.moveTo(this.#machine.clocks.whenReaches("monotonic", now));
  }

  /**
   * Moves Bun's clock to the machine's `target` for a blocking sleep. Timers on the way are held back, to run later.
   */
  skipTo(target: bigint): void {
    const goal = this.#machine.clocks.read("monotonic", target);
    if (this.drivesTimers) this.queue.holdingBack(() => this.#clock.passThrough(goal));
  }

  /** Fires Bun's next timers, unless the machine's `stop` comes first. True when Bun's clock has reached `stop`. */
  stepTowards(stop: bigint | undefined): boolean {
    const woken = this.#woken;
    const { count } = woken;
    const goal = stop === undefined ? undefined : this.#machine.clocks.read("monotonic", stop);
    const arrived = this.#withStepping(true, () =>
      this.#clock.stepTowards(goal, this.queue.nextDeadline, () => woken.count > count),
    );
    // With no `goal` to stop at, Bun has gone to its next timer and fired it. If our count has not moved, that timer
    // was not made through our wrappers, so it is counted here.
    if (goal === undefined && woken.count === count) woken.count++;
    // On arrival the caller moves the machine to `stop` itself. Reading it back from Bun's clock could be off, because
    // under a slew several values of `elapsed` give the same MONOTONIC reading.
    if (!arrived) this.readBunsClock();
    const thrown = this.#thrown;
    this.#thrown = undefined;
    if (thrown) throw thrown.error;
    return arrived;
  }

  #fire(order: number, run: () => void): void {
    const isOurStep = this.#isStepping;
    this.#withStepping(false, () => {
      this.readBunsClock();
      if (isOurStep) this.#fireInTurn(order, run);
      else this.#woken.run({ run });
    });
  }

  /**
   * Bun fires all timers of an instant in one call. So whatever belongs between two of them is run from here: our own
   * waits that were made in between, and each timer's `nextTick` callbacks and promises.
   */
  #fireInTurn(order: number, run: () => void): void {
    const woken = this.#woken;
    const { alarms, clocks } = this.#machine;
    for (let due = alarms.firstDue(); due && (due.overdue > 0n || due.order < order); due = alarms.firstDue()) {
      const earlier = due;
      woken.asTask(() => woken.run(earlier));
    }
    const next = this.queue.nextDeadline;
    const isLast = !this.#clock.isPassingThrough && (next === undefined || next > clocks.read("monotonic"));
    try {
      // The last timer's microtasks are left until Bun has returned, because only then has Bun marked that timer as
      // ended.
      if (isLast) woken.run({ run });
      else woken.asTask(() => woken.run({ run }));
    } catch (error) {
      this.#thrown ??= { error };
    }
  }

  #withStepping<Result>(isStepping: boolean, job: () => Result): Result {
    const outer = this.#isStepping;
    this.#isStepping = isStepping;
    try {
      return job();
    } finally {
      this.#isStepping = outer;
    }
  }
}
