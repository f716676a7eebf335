// Makes the fake clocks run at real speed, by adding the real time that has passed whenever they are needed.

import { realNs, realWallNs } from "../bun/real-time.js";
import type { Scheduler } from "./scheduler.js";

export class RealPace {
  /** The real time that has been added so far, as a reading of `realNs`. Undefined while this is stopped. */
  pacedTo: bigint | undefined;
  readonly #scheduler: Scheduler;
  readonly #stepNs: bigint;

  /** Time moves by whole multiples of `stepNs`. */
  constructor(scheduler: Scheduler, stepNs: bigint) {
    this.#scheduler = scheduler;
    this.#stepNs = stepNs;
  }

  start(from = realNs()): void {
    this.pacedTo ??= from;
  }

  stop(): void {
    this.pacedTo = undefined;
  }

  /** Moves the fake clocks on by the real time since the last call, and returns that amount. */
  addRealTime(): bigint {
    if (this.pacedTo === undefined) return 0n;
    const passed = realNs() - this.pacedTo;
    if (passed < this.#stepNs) return 0n;
    const ns = passed - (passed % this.#stepNs);
    this.pacedTo += ns;
    this.#scheduler.follow(ns);
    return ns;
  }

  /**
   * How far the fake date is ahead of the machine's. An interruption between the two reads makes the result too low, so
   * the highest of three tries counts.
   */
  dateAheadNs(): bigint {
    const tryOnce = (): bigint => {
      this.addRealTime();
      return this.#scheduler.machine.read("realtime") - realWallNs();
    };
    return [tryOnce(), tryOnce(), tryOnce()].sort((a, b) => Number(b - a))[0] as bigint;
  }
}
