// Makes a time line keep pace with real time.

import { realNs, realWallNs } from "../bun/real-time.js";
import type { Scheduler } from "./scheduler.js";

export class RealPace {
  readonly #scheduler: Scheduler;
  readonly stepNs: bigint;
  #pacedTo: bigint | undefined;

  /** Time moves by whole multiples of `stepNs`. */
  constructor(scheduler: Scheduler, stepNs: bigint) {
    this.#scheduler = scheduler;
    this.stepNs = stepNs;
  }

  /** The real time up to which the time line has been moved; undefined while it does not keep pace. */
  get pacedTo(): bigint | undefined {
    return this.#pacedTo;
  }

  get isOn(): boolean {
    return this.#pacedTo !== undefined;
  }

  start(from = realNs()): void {
    this.#pacedTo ??= from;
  }

  stop(): void {
    this.#pacedTo = undefined;
  }

  /** Moves the time line by the real time that has passed, and gives that amount. */
  catchUp(): bigint {
    if (this.#pacedTo === undefined) return 0n;
    const passed = realNs() - this.#pacedTo;
    if (passed < this.stepNs) return 0n;
    const ns = passed - (passed % this.stepNs);
    this.#pacedTo += ns;
    this.#scheduler.follow(ns);
    return ns;
  }

  /** How far the date is ahead of the machine's. Being interrupted makes a try too low, so the highest counts. */
  dateAheadNs(): bigint {
    const tryOnce = (): bigint => {
      this.catchUp();
      return this.#scheduler.machine.read("realtime") - realWallNs();
    };
    return [tryOnce(), tryOnce(), tryOnce()].sort((a, b) => Number(b - a))[0] as bigint;
  }
}
