// Keeps Bun's fake clock, its fake timers and `Date` on a machine's time line.

import { floorDiv, NS_PER_MS } from "../../kernel/nanoseconds.js";
import type { Machine } from "../model/machine.js";
import { BunClock, bunsSetTimeout } from "./fake-clock.js";
import { bunTest } from "./originals.js";
import { TimerHooks } from "./timer-hooks.js";
import type { WokenCode } from "./woken.js";

export class Bridge {
  readonly hooks: TimerHooks;
  /** What `Date` shows: the machine's wall clock, a fixed time in milliseconds, or whatever Bun makes it. */
  date: "follows" | number | undefined;
  /**
   * Whether `Date` is left real while the test has Bun's fake timers off. Real timers would never move a frozen date.
   */
  dateNeedsTimers = false;
  readonly #machine: Machine;
  readonly #woken: WokenCode;
  readonly #clock = new BunClock();
  #hiddenSetTimeout: typeof setTimeout | undefined;
  /** Who is moving Bun's clock: one of our steps, a blocking sleep, or (undefined) the test itself. */
  #mover: "step" | "block" | undefined;
  /** Kept until Bun returns, because before 1.5 it reports what a callback throws instead of passing it on. */
  #thrown: { error: unknown } | undefined;

  constructor(machine: Machine, woken: WokenCode, track: (keepsAlive: () => boolean) => void) {
    this.#machine = machine;
    this.#woken = woken;
    this.hooks = new TimerHooks({ machine, track, fire: (order, callback) => this.#fire(order, callback) });
  }

  get drivesTimers(): boolean {
    return this.#clock.isJoined && bunTest.isFakeTimers();
  }

  get pending(): number {
    return this.drivesTimers ? bunTest.getTimerCount() + this.hooks.countCorrection : 0;
  }

  get wallMs(): number {
    return Number(floorDiv(this.#machine.clocks.read("realtime"), NS_PER_MS));
  }

  /**
   * Ties Bun's fake clock, which must be on, to the machine's MONOTONIC, and hooks the global timer functions. A caller
   * that has put its own functions there instead passes Bun's fake `setTimeout`, and nothing is hooked.
   */
  join(hiddenSetTimeout?: typeof setTimeout): void {
    this.leave();
    this.#hiddenSetTimeout = hiddenSetTimeout;
    this.#clock.join(this.#machine.clocks.read("monotonic"), hiddenSetTimeout ?? bunsSetTimeout());
    if (!hiddenSetTimeout) this.hooks.install();
    this.showDate();
  }

  leave(): void {
    this.#clock.isJoined = false;
    this.hooks.uninstall();
  }

  showDate(): void {
    if (this.date === undefined || (this.dateNeedsTimers && !bunTest.isFakeTimers())) return;
    bunTest.setSystemTime(this.date === "follows" ? this.wallMs : this.date);
  }

  /** A test that moves the fake after it has switched Bun's fake timers off still expects `Date` to follow. */
  takeDateBack(): void {
    this.dateNeedsTimers &&= bunTest.isFakeTimers();
  }

  /** Moves the machine up to Bun's clock, so that a timer's callback reads the time that it was set for. */
  catchUp(): void {
    if (!this.drivesTimers || this.#machine.closed) return;
    const now = this.#clock.look();
    if (now === "restarted") this.join(this.#hiddenSetTimeout);
    else if (now !== "same") this.#machine.moveTo(this.#machine.clocks.whenReaches("monotonic", now));
  }

  /**
   * Moves Bun's clock to the machine's `target` for a blocking sleep. Timers on the way are held back, to run later.
   */
  skipTo(target: bigint): void {
    const goal = this.#machine.clocks.read("monotonic", target);
    if (this.drivesTimers) this.#moving("block", () => this.#clock.passThrough(goal));
  }

  /** Fires Bun's next timers, unless the machine's `stop` comes first. True when Bun's clock has reached `stop`. */
  stepTowards(stop: bigint | undefined): boolean {
    const woken = this.#woken;
    const { count } = woken;
    const goal = stop === undefined ? undefined : this.#machine.clocks.read("monotonic", stop);
    const arrived = this.#moving("step", () =>
      this.#clock.stepTowards(goal, this.hooks.nextWithinMs, () => woken.count > count),
    );
    // Without a goal Bun has fired something. If our hooks saw nothing, it was a timer that was made without them.
    if (goal === undefined && woken.count === count) woken.count++;
    // On arrival the caller moves the machine itself. Under a slew, several places give the same MONOTONIC reading.
    if (!arrived) this.catchUp();
    const thrown = this.#thrown;
    this.#thrown = undefined;
    if (thrown) throw thrown.error;
    return arrived;
  }

  #fire(order: number, run: () => void): boolean {
    if (this.#mover === "block") return false;
    const isOurStep = this.#mover === "step";
    this.#moving(undefined, () => {
      if (isOurStep) this.#fireInTurn(order, run);
      else {
        this.catchUp();
        this.#woken.run({ run });
      }
    });
    return true;
  }

  /**
   * Bun fires all timers of an instant in one go, so earlier microtasks and earlier waits of ours are run from here.
   */
  #fireInTurn(order: number, run: () => void): void {
    const woken = this.#woken;
    for (;;) {
      if (woken.hasMicrotasks) woken.drain();
      this.catchUp();
      const due = this.#machine.alarms.mostDue();
      if (!due || (due.overdue === 0n && due.order > order)) break;
      woken.run(due);
    }
    try {
      woken.run({ run });
    } catch (error) {
      this.#thrown ??= { error };
    }
    if (this.#clock.isPassingThrough) woken.drain();
  }

  #moving<Result>(mover: "step" | "block" | undefined, move: () => Result): Result {
    const outer = this.#mover;
    this.#mover = mover;
    try {
      return move();
    } finally {
      this.#mover = outer;
    }
  }
}
