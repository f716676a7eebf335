import { checkBoolean, checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import { monotonicRaw } from "../clock/named.js";
import { neverInlined, SLOW_ONLY, sourceOf, withSource } from "../clock/source.js";
import { stopwatch } from "../clock/stopwatch.js";
import { nanosecondOfSecond, nsSince, seconds } from "../kernel/timespec.js";
import { fake } from "../os/seam.js";
import { enableCounter, timelines } from "./hardware.js";
import { nsecOn, orderedNsecOn, slowLoader } from "./reads.js";

/** Time since its creation, on `monotonicRaw`'s scale. It never goes backwards, and its methods work detached. */
export interface Counter {
  /** Whole nanoseconds. From 104 days on they come in steps of 2, from 208 days of 4. */
  readonly ns: () => number;
  /** Milliseconds, with a fraction. */
  readonly ms: () => number;
  /** What it reads. */
  readonly source: "tsc" | "cntvct" | "monotonicRaw";
  /** Why it fell back to `monotonicRaw`. */
  readonly reason?: string;
}

/** Options of `createCounter`. */
export interface CounterOptions {
  /** Let earlier instructions finish before each read, for timing very short code. Default false. */
  ordered?: boolean | undefined;
}

// One for all of a thread's counters. As a constant, it lets the JIT fold its address into the read.
const timeline = timelines.monotonicRaw;
const loadOutsideWindow = slowLoader(timeline, monotonicRaw);

/** As much of a Clock as a stopwatch needs. */
const orderedClock = withSource({} as Clock, {
  ...sourceOf(monotonicRaw),
  fastId: SLOW_ONLY,
  loadSlowly() {
    if (orderedNsecOn(timeline) < 0) loadOutsideWindow();
  },
});

/** A clock on the CPU's own counter, faster than libc. */
export function createCounter(options: CounterOptions = {}): Counter {
  const { ordered = false } = checkOptions(options, ["ordered"]);
  checkBoolean("ordered", ordered);
  const status = enableCounter();
  if (!status.usable) {
    const { elapsedNs, elapsedMs } = stopwatch(monotonicRaw);
    return { ns: elapsedNs, ms: elapsedMs, source: "monotonicRaw", reason: status.reason };
  }

  // A counter is a stopwatch that is never reset. The rest is a short cut for real time.
  const { elapsedNs, elapsedMs } = stopwatch(orderedClock);
  if (fake !== undefined) return { ns: elapsedNs, ms: elapsedMs, source: status.source };
  // The halves cancel. Seeing fractions, the JIT keeps the sum in doubles; seeing large integers, it converts them to
  // and fro at a third of the cost of a read.
  const startSec = seconds() - 0.5;
  const startNsec = nanosecondOfSecond() + 0.5e9;
  const fakeNs = neverInlined(elapsedNs);
  const nsSlowly = (): number => {
    if (fake !== undefined) return fakeNs();
    timeline.loadOutsideWindow();
    return nsSince(startSec, startNsec);
  };
  // Two closures, so that each call site only ever sees one native function. The reading comes last in the sum, so
  // that one addition is all that waits for the hardware.
  const ns = ordered
    ? (): number => {
        const nsec = orderedNsecOn(timeline);
        return nsec >= 0 ? (timeline.sec - startSec) * 1e9 - startNsec + nsec : nsSlowly();
      }
    : (): number => {
        const nsec = nsecOn(timeline);
        return nsec >= 0 ? (timeline.sec - startSec) * 1e9 - startNsec + nsec : nsSlowly();
      };
  return { ns, ms: () => ns() / 1e6, source: status.source };
}
