// Keeps a CPU counter on a clock, trusting it only as far as it has earned.

import type { CycleWindow } from "../kernel/contract.js";
import { fitsPacked } from "../kernel/nanoseconds.js";
import {
  isSecondOf,
  nanosecondOfSecond,
  nsSince,
  rememberSecond,
  type Second,
  seconds,
  setReading,
} from "../kernel/timespec.js";

/** How far an anchor may be off, and how much drift may build up on top of that before the next one. */
const ERROR_BUDGET_NS = 400;
/** A step can hide for the rest of a window, and a small one back for as long again: under a millisecond in all. */
const LONGEST_WINDOW_NS = 450_000;
/** An anchor costs several reads, so it is taken only after this many have come within one longest window. */
const READS_BEFORE_ANCHOR = 32;
/** While reads are rare this file's code is cold, and costs many of them, so it is run less often still. */
const RARE_READS = 255;
/** An anchor this good is taken at once; otherwise the best of a few tries is. */
const TIGHT_ERROR_NS = 50;
const TRIES_PER_ANCHOR = 4;

/**
 * An anchor pairs a cycle count with the clock, and opens a window in which time is extrapolated from it. Outside a
 * window, whether from age, a reset or a jump, the clock itself answers, until reads come often enough to pay for a
 * new anchor. The worse the last anchor predicted the new one, the shorter the new window, down to none.
 */
export class Timeline implements Second {
  readonly window: CycleWindow;
  // The window's own, repeated here to save every read a step.
  readonly address: number;
  readonly read: CycleWindow["read"];
  /** How many more reads the clock may answer by itself, with nothing to note but this count. */
  plainReadsLeft = READS_BEFORE_ANCHOR;
  // The mark: the reading at the last anchor, or before the plain reads. A window lies within the mark's second.
  sec = 0;
  secLow = 0;
  secHigh = 0;
  #markNsec = 0;
  /** Whether a window has been opened since the mark. */
  #extrapolated = false;
  readonly #loadClock: () => void;
  readonly #anchor = { sec: 0, nsec: 0, cycles: 0, error: Infinity, nsPerCycle: 0 };

  /** `loadClock` leaves the clock's own reading in the scratch timespec. */
  constructor(window: CycleWindow, loadClock: () => void) {
    this.window = window;
    this.address = window.address;
    this.read = window.read;
    this.#loadClock = loadClock;
  }

  /** Leaves a reading in the scratch timespec, where the window gave none. */
  loadOutsideWindow(): void {
    this.#loadClock();
    if (this.plainReadsLeft > 0) this.plainReadsLeft--;
    else this.#decide();
  }

  #decide(): void {
    const sinceMark = nsSince(this.sec, this.#markNsec);
    // No window reaches further. Below the mark, the clock has gone back, and so must we.
    const isSoon = sinceMark >= 0 && sinceMark <= LONGEST_WINDOW_NS;
    if (this.#extrapolated) this.window.close();
    if (isSoon && !this.#extrapolated) this.#reanchor();
    else if (isSoon && isSecondOf(this) && nanosecondOfSecond() < this.window.lastNsec()) {
      // Where the counter ran ahead, readings stall until the clock has caught up, rather than turn back.
      setReading(this, this.window.lastNsec());
    } else this.#mark();
    if (sinceMark > READS_BEFORE_ANCHOR * LONGEST_WINDOW_NS) this.plainReadsLeft = RARE_READS;
  }

  #mark(): void {
    rememberSecond(this);
    this.sec = seconds();
    this.#markNsec = nanosecondOfSecond();
    this.#extrapolated = false;
    this.plainReadsLeft = READS_BEFORE_ANCHOR;
  }

  #reanchor(): void {
    // Two clock readings bracket the count. Being descheduled between them, or a step, shows as a wide bracket.
    let cycles = 0;
    let error = Infinity;
    this.#mark();
    for (let tries = 0; tries < TRIES_PER_ANCHOR && error > TIGHT_ERROR_NS; tries++) {
      const sec = seconds();
      const before = nanosecondOfSecond();
      const count = this.window.count();
      this.#loadClock();
      const halfWidth = Math.ceil((nanosecondOfSecond() - before) / 2);
      if (seconds() !== sec || halfWidth < 0 || halfWidth >= error) continue;
      this.#mark();
      this.#markNsec = before;
      error = halfWidth;
      cycles = count;
    }
    if (error <= ERROR_BUDGET_NS) this.#openWindow(cycles, error);
    setReading(this, this.#markNsec);
  }

  #openWindow(cycles: number, error: number): void {
    const last = this.#anchor;
    const nsec = this.#markNsec + error;
    const span = (this.sec - last.sec) * 1e9 + (nsec - last.nsec);
    const counted = cycles - last.cycles;
    const nsPerCycle = counted > 0 && span > 0 ? span / counted : 0;
    // The most that the rate can have been wrong by over this span; a slow counter adds a tick at each end.
    const miss = Math.abs(counted * last.nsPerCycle - span) + last.error + error + 2 * nsPerCycle;
    const lengthNs = Math.min((span * ERROR_BUDGET_NS) / miss, LONGEST_WINDOW_NS - error, 999_999_999 - nsec);
    last.sec = this.sec;
    last.nsec = nsec;
    last.cycles = cycles;
    last.error = error;
    last.nsPerCycle = nsPerCycle;
    if (!(nsPerCycle > 0 && lengthNs > nsPerCycle && fitsPacked(this.sec))) return;
    this.window.open(cycles, lengthNs / nsPerCycle, nsPerCycle, this.sec, nsec, this.#markNsec);
    this.#extrapolated = true;
    this.plainReadsLeft = 0;
  }
}
