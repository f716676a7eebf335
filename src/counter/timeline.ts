// Turns CPU cycles into nanoseconds of a reference clock, trusting the cycles only as far as they have earned.

/** How far an anchor may be off, and how much drift may build up on top of that before the next one. */
const ERROR_BUDGET_NS = 400;
/** Bounds the error from a jump too small to leave the window, at a cost of about 0.002% of the time. */
const LONGEST_WINDOW_NS = 10_000_000;
/** Calibration stops at a window of this length, or gives up waiting for one; reads carry on from there. */
const CALIBRATED_WINDOW_NS = 1_000_000;
const LONGEST_CALIBRATION_NS = 1_500_000;
/** An anchor this good is taken at once; otherwise the best of a few tries is. */
const TIGHT_ERROR_NS = 50;
const TRIES_PER_ANCHOR = 4;

/**
 * An anchor pairs a cycle count with the clock, and opens a window in which time is extrapolated from it. A count
 * outside the window, whether from age, a reset or a jump, makes a new anchor. The worse the last anchor predicted
 * the new one, the shorter the new window, down to none: then every read is answered by the clock itself.
 */
export class Timeline {
  readonly #readCycles: () => number;
  readonly #readClock: () => number;
  #anchorCycles = 0;
  #anchorNs = 0;
  #anchorError = Infinity;
  #nsPerCycle = 0;
  #windowNs = 0;
  /** The window runs from the last count seen up to this one. */
  #lastCycles = 0;
  #endCycles = -Infinity;
  /** No result is below this, so a correction stalls the counter instead of turning it back. */
  #floorNs = 0;

  /** `readCycles` must be ordered. Calibrates before it returns. */
  constructor(readCycles: () => number, readClock: () => number) {
    this.#readCycles = readCycles;
    this.#readClock = readClock;
    const giveUpAt = this.#reanchor() + LONGEST_CALIBRATION_NS;
    while (this.#windowNs < CALIBRATED_WINDOW_NS && readClock() < giveUpAt) this.nsAt(readCycles());
  }

  nsAt(cycles: number): number {
    if (!(cycles >= this.#lastCycles && cycles < this.#endCycles)) return this.#reanchor();
    this.#lastCycles = cycles;
    return this.#extrapolate(cycles);
  }

  #extrapolate(cycles: number): number {
    const ns = Math.floor(this.#anchorNs + (cycles - this.#anchorCycles) * this.#nsPerCycle);
    // biome-ignore lint/complexity/useMathMinMax: a predicted branch is cheaper than Math.max, which minds NaN and -0
    return ns > this.#floorNs ? ns : this.#floorNs;
  }

  #reanchor(): number {
    // Two clock readings bracket the count. Being descheduled between them shows as a wide bracket.
    let cycles = 0;
    let ns = 0;
    let error = Infinity;
    let latest = this.#readClock();
    for (let tries = 0; tries < TRIES_PER_ANCHOR && error > TIGHT_ERROR_NS; tries++) {
      const before = latest;
      const count = this.#readCycles();
      latest = this.#readClock();
      if ((latest - before) / 2 < error) {
        error = (latest - before) / 2;
        ns = before + error;
        cycles = count;
      }
    }

    const span = ns - this.#anchorNs;
    const counted = cycles - this.#anchorCycles;
    const nsPerCycle = counted > 0 ? span / counted : 0;
    // The most that the rate can have been wrong by over this span; a slow counter adds a tick at each end.
    const miss = Math.abs(counted * this.#nsPerCycle - span) + this.#anchorError + error + 2 * nsPerCycle;
    const trusted = nsPerCycle > 0 && error <= ERROR_BUDGET_NS;

    // The last result is worked out again here, to spare every read from storing it.
    this.#floorNs = Math.max(this.#extrapolate(this.#lastCycles), latest);
    this.#windowNs = trusted ? Math.min(LONGEST_WINDOW_NS, (span * ERROR_BUDGET_NS) / miss) : 0;
    this.#endCycles = trusted ? cycles + this.#windowNs / nsPerCycle : -Infinity;
    this.#anchorCycles = cycles;
    this.#lastCycles = cycles;
    this.#anchorNs = ns;
    this.#anchorError = error;
    this.#nsPerCycle = nsPerCycle;
    return this.#floorNs;
  }
}
