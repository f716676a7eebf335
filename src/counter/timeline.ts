// Keeps a CPU counter on a reference clock, trusting it only as far as it has earned.

import type { CycleWindow } from "../kernel/contract.js";

/** How far an anchor may be off, and how much drift may build up on top of that before the next one. */
const ERROR_BUDGET_NS = 400;
/** Bounds the error from a jump too small to leave the window. An anchor costs about ten reads. */
const LONGEST_WINDOW_NS = 10_000_000;
/** Calibration stops at a window of this length, or gives up waiting for one; reads carry on from there. */
const CALIBRATED_WINDOW_NS = 500_000;
const LONGEST_CALIBRATION_NS = 1_000_000;
/** An anchor this good is taken at once; otherwise the best of a few tries is. */
const TIGHT_ERROR_NS = 50;
const TRIES_PER_ANCHOR = 4;
/**
 * Carried by both the base and the origin, so it cancels. Seeing fractions, the JIT keeps the sum in doubles;
 * seeing large integers, it converts them to and fro at a third of the cost of a read.
 */
const HALF = 0.5;

/**
 * An anchor pairs a cycle count with the clock, and opens a window in which time is extrapolated from it. A count
 * outside the window, whether from age, a reset or a jump, makes a new anchor. The worse the last anchor predicted
 * the new one, the shorter the new window, down to none: then every read is answered by the clock itself.
 */
export class Timeline {
  readonly #window: CycleWindow;
  readonly #readClock: () => number;
  #anchorCycles = 0;
  #anchorNs = 0;
  #anchorError = Infinity;
  #nsPerCycle = 0;
  #windowNs = 0;
  // The last result is the sum of these two, and no later one is below it.
  #baseNs = HALF;
  #lastOffset = 0;

  constructor(window: CycleWindow, readClock: () => number) {
    this.#window = window;
    this.#readClock = readClock;
  }

  /** Reads until the rate is known well enough, which it usually is already, and returns an origin for `nsAt`. */
  calibrate(): number {
    const giveUpAt = this.#readClock() + LONGEST_CALIBRATION_NS;
    let ns: number;
    do ns = this.nsAt(this.#window.readOrdered(), HALF);
    while (this.#windowNs < CALIBRATED_WINDOW_NS && this.#readClock() < giveUpAt);
    return ns + HALF;
  }

  /** Nanoseconds since `origin`, from what the window read. */
  nsAt(offset: number, origin: number): number {
    // One comparison catches both a count outside the window (-1) and one that went back.
    if (offset < this.#lastOffset) return this.#reanchor() + HALF - origin;
    this.#lastOffset = offset;
    // The offset comes last, so that one addition is all that waits for the hardware.
    return this.#baseNs - origin + offset;
  }

  #reanchor(): number {
    // Two clock readings bracket the count. Being descheduled between them shows as a wide bracket.
    let cycles = 0;
    let ns = 0;
    let error = Infinity;
    let after = this.#readClock();
    for (let tries = 0; tries < TRIES_PER_ANCHOR && error > TIGHT_ERROR_NS; tries++) {
      const before = after;
      const count = this.#window.count();
      after = this.#readClock();
      const halfWidth = Math.ceil((after - before) / 2);
      if (halfWidth < error) {
        error = halfWidth;
        ns = before + halfWidth;
        cycles = count;
      }
    }

    const span = ns - this.#anchorNs;
    const counted = cycles - this.#anchorCycles;
    const nsPerCycle = counted > 0 ? span / counted : 0;
    // The most that the rate can have been wrong by over this span; a slow counter adds a tick at each end.
    const miss = Math.abs(counted * this.#nsPerCycle - span) + this.#anchorError + error + 2 * nsPerCycle;
    // Where the counter ran ahead, results stall until the clock has caught up, rather than turn back.
    const result = Math.max(ns, this.#baseNs - HALF + this.#lastOffset);
    const trusted = nsPerCycle > 0 && error <= ERROR_BUDGET_NS && result - ns <= ERROR_BUDGET_NS;

    this.#windowNs = trusted ? Math.min(LONGEST_WINDOW_NS, (span * ERROR_BUDGET_NS) / miss) : 0;
    this.#window.open(cycles, trusted ? this.#windowNs / nsPerCycle : 0, nsPerCycle);
    this.#baseNs = (trusted ? ns : result) + HALF;
    this.#lastOffset = trusted ? (result - ns) | 0 : 0;
    this.#anchorCycles = cycles;
    this.#anchorNs = ns;
    this.#anchorError = error;
    this.#nsPerCycle = nsPerCycle;
    return result;
  }
}
