// Skips put the preload's `performance.now()` ahead of the real one. When a test then asks for real time, that lead is
// added to the real reading, or `performance.now()` would go back. Each `elapsed` here is that of the preload's clocks.

import { floor } from "./built-ins.js";
import { hrtime, performanceNow } from "./originals.js";

export class PerformanceLead {
  /** What to add to the real `performance.now()` while the preload has stepped aside. */
  ns = 0n;
  readonly #startNs = hrtime();

  /** What the preload's `performance.now()` reads. */
  fakeMs(elapsed: bigint): number {
    return Number(this.#startNs + elapsed) / 1e6;
  }

  /** To be called as the preload steps aside, once Bun's fakes are off. */
  keep(elapsed: bigint): void {
    const ns = this.#measure(elapsed);
    this.ns = ns > 0n ? ns : 0n;
  }

  /** How far the preload's clocks are behind what a test reads from `performance.now()` in real time. */
  behindNs(elapsed: bigint): bigint {
    return this.ns - this.#measure(elapsed);
  }

  #measure(elapsed: bigint): bigint {
    return this.#startNs + elapsed - BigInt(floor(performanceNow() * 1e6));
  }
}
