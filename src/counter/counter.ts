import { checkBoolean, checkOptions } from "../clock/arguments.js";
import { neverInlined } from "../clock/clock.js";
import { monotonicRaw } from "../clock/named.js";
import { stopwatch } from "../clock/stopwatch.js";
import { nanosecondOfSecond, scratch, seconds } from "../kernel/timespec.js";
import { fake, named, platform } from "../os/seam.js";
import { cycleWindow, enableCounter } from "./hardware.js";
import { Timeline } from "./timeline.js";

/** Time since its creation, on `monotonicRaw`'s scale. It never goes backwards, and its methods work detached. */
export interface Counter {
  /** Whole nanoseconds. From 104 days after the thread's first counter they come in steps of 2, from 208 days of 4. */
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

let firstSec: number | undefined;

/** Real MONOTONIC_RAW, even under fake time, counted from the second of its first use so that a double holds it. */
function readReference(): number {
  platform.gettime(named.monotonicRaw, scratch);
  firstSec ??= seconds();
  return (seconds() - firstSec) * 1e9 + nanosecondOfSecond();
}

// One for all of a thread's counters. As a constant, it lets the JIT fold its address into the read.
const timeline = new Timeline(cycleWindow, readReference);

/** A clock on the CPU's own counter, faster than libc. A thread's first one calibrates, for about a millisecond. */
export function createCounter(options: CounterOptions = {}): Counter {
  const { ordered = false } = checkOptions(options, ["ordered"]);
  checkBoolean("ordered", ordered);
  const status = enableCounter();
  // The fallback, and what fake time drives.
  const { elapsedNs, elapsedMs } = stopwatch(monotonicRaw);
  if (!status.usable) return { ns: elapsedNs, ms: elapsedMs, source: "monotonicRaw", reason: status.reason };

  const origin = timeline.calibrate();
  const fakeNs = neverInlined(elapsedNs);
  // Two closures, so that each call site only ever sees one native function.
  const ns = ordered
    ? (): number => (fake === undefined ? timeline.nsAt(cycleWindow.readOrdered(), origin) : fakeNs())
    : (): number => (fake === undefined ? timeline.nsAt(cycleWindow.read(), origin) : fakeNs());
  return { ns, ms: () => ns() / 1e6, source: status.source };
}
