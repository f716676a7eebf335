// Decides when the CPU's counter may stand in for a clock. docs/internals/architecture.md draws these three terms:
//
//   anchor  a count of the CPU's counter, paired with what the clock read at that moment
//   window  a stretch after an anchor, in which the time is worked out from the counter alone
//   mark    the last reading of the clock that was noted, which shows how fast reads are coming

import type { CycleWindow } from "../kernel/contract.js";
import { fitsPacked } from "../kernel/nanoseconds.js";
import { nanosecondOfSecond, nsSince, seconds, setReading } from "../kernel/timespec.js";

/** An anchor may be off by this much, and the counter may drift by this much again before its window ends. */
const ERROR_BUDGET_NS = 400;
/**
 * A step of the clock goes unseen until the window ends. After a small step back, readings can then stand still for
 * up to one more window. So two windows must fit in the millisecond within which a step is promised to show.
 */
const LONGEST_WINDOW_NS = 450_000;
/** An anchor costs several reads, so one is taken only after this many reads have come within one longest window. */
const READS_BEFORE_ANCHOR = 32;
/** When reads are rare, this file's code is out of the CPU's cache and slow. It then runs only once in this many. */
const RARE_READS = 255;
/** An anchor this exact is taken at once. Otherwise the best of a few tries is taken. */
const TIGHT_ERROR_NS = 50;
const TRIES_PER_ANCHOR = 4;

/**
 * A fast clock has short windows, to show a step in time, and opens them only while reads are frequent. A counter's
 * clock is never stepped or slewed. Its windows can reach to the end of the second, so few of its spans hold an anchor.
 * But a hypervisor's clock source can jump at a restore or a migration, so a counter on one has short windows too.
 */
export type TimelineUse = "fastClock" | "counter" | "counterOnHypervisor";

/** One clock's anchors and windows on one thread. Outside a window, the clock itself answers. */
export class Timeline {
  readonly window: CycleWindow;
  // The window's own, repeated here to save every read a step.
  readonly address: number;
  readonly read: CycleWindow["read"];
  readonly isInFirstMs: CycleWindow["isInFirstMs"];
  /** The whole millisecond in which the window opened. */
  firstMs = NaN;
  /** How many more reads go straight to the clock before the next decision. Zero while a window is open. */
  plainReadsLeft = READS_BEFORE_ANCHOR;
  /** A window never reaches past the end of the mark's second. */
  readonly #mark = { sec: 0, nsec: 0 };
  readonly #anchor = { sec: 0, nsec: 0, cycles: 0, error: Infinity, nsPerCycle: 0 };
  #hasOpenedSinceMark = false;
  readonly #loadClock: () => void;
  readonly #isCounter: boolean;
  readonly #longestWindowNs: number;

  /** `loadClock` leaves the clock's own reading in the scratch timespec. */
  constructor(window: CycleWindow, loadClock: () => void, use: TimelineUse = "fastClock") {
    this.window = window;
    this.address = window.address;
    this.read = window.read;
    this.isInFirstMs = window.isInFirstMs;
    this.#loadClock = loadClock;
    this.#isCounter = use !== "fastClock";
    this.#longestWindowNs = use === "counter" ? 1e9 : LONGEST_WINDOW_NS;
  }

  /** Leaves a reading in the scratch timespec, when the window gave none. */
  loadOutsideWindow(): void {
    this.#loadClock();
    if (this.plainReadsLeft > 0) this.plainReadsLeft--;
    else this.#decide();
  }

  /** Runs when the plain reads are used up, or when a window has ended. */
  #decide(): void {
    const sinceMark = nsSince(this.#mark.sec, this.#mark.nsec);
    // A reading before the mark means that the clock was stepped back, and the fast clock must follow it.
    // A second too large for a number could not be kept as a mark.
    const isSoon = sinceMark >= 0 && sinceMark <= this.#longestWindowNs && Number.isSafeInteger(seconds());
    const hadWindow = this.#hasOpenedSinceMark;
    if (hadWindow) this.window.close();
    if (hadWindow && isSoon && seconds() === this.#mark.sec && nanosecondOfSecond() < this.window.lastNsec()) {
      // The counter ran ahead of the clock. Repeat its last reading until the clock catches up, so as not to go back.
      setReading(this.#mark.sec, this.window.lastNsec());
    } else if (this.#isCounter || (isSoon && !hadWindow)) this.#reanchor();
    else {
      this.#setMark();
      if (sinceMark > READS_BEFORE_ANCHOR * LONGEST_WINDOW_NS) this.plainReadsLeft = RARE_READS;
    }
  }

  #setMark(nsec = nanosecondOfSecond()): void {
    this.#mark.sec = seconds();
    this.#mark.nsec = nsec;
    this.#hasOpenedSinceMark = false;
    this.plainReadsLeft = READS_BEFORE_ANCHOR;
  }

  /** Reads the counter between two readings of the clock. Their midpoint is its time, to within half their gap. */
  #reanchor(): void {
    let cycles = 0;
    let error = Infinity;
    this.#setMark();
    for (let tries = 0; tries < TRIES_PER_ANCHOR && error > TIGHT_ERROR_NS; tries++) {
      const sec = seconds();
      const before = nanosecondOfSecond();
      const count = this.window.count();
      this.#loadClock();
      // Losing the CPU in between, or a step of the clock, makes the gap wide or negative.
      const halfGap = Math.ceil((nanosecondOfSecond() - before) / 2);
      if (seconds() !== sec || halfGap < 0 || halfGap >= error) continue;
      this.#setMark(before);
      error = halfGap;
      cycles = count;
    }
    if (error <= ERROR_BUDGET_NS) this.#openWindow(cycles, error);
    // The window answers this read too, so that a span which starts here leaves out the anchor's cost. If it cannot,
    // the mark does, because the window gives nothing earlier than that.
    if (this.window.readOrdered(this.address) < 0) setReading(this.#mark.sec, this.#mark.nsec);
  }

  /**
   * The counter's rate is measured between the last anchor and this one. The worse the last anchor predicted this
   * one, the shorter the new window, down to none.
   */
  #openWindow(cycles: number, error: number): void {
    const last = this.#anchor;
    const { sec } = this.#mark;
    const nsec = this.#mark.nsec + error;
    const span = (sec - last.sec) * 1e9 + (nsec - last.nsec);
    const counted = cycles - last.cycles;
    const nsPerCycle = counted > 0 && span > 0 ? span / counted : 0;
    // The most that the prediction can have missed by. Each anchor adds its own error, and one tick of the counter.
    const miss = Math.abs(counted * last.nsPerCycle - span) + last.error + error + 2 * nsPerCycle;
    const lengthNs = Math.min((span * ERROR_BUDGET_NS) / miss, this.#longestWindowNs - error, 999_999_999 - nsec);
    last.sec = sec;
    last.nsec = nsec;
    last.cycles = cycles;
    last.error = error;
    last.nsPerCycle = nsPerCycle;
    if (!(nsPerCycle > 0 && lengthNs > nsPerCycle && fitsPacked(sec))) return;
    this.window.open(cycles, lengthNs / nsPerCycle, nsPerCycle, sec, nsec, this.#mark.nsec);
    this.firstMs = sec * 1000 + Math.floor(this.#mark.nsec / 1e6);
    this.#hasOpenedSinceMark = true;
    this.plainReadsLeft = 0;
  }
}
