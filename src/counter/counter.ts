import { checkBoolean, checkOptions } from "../clock/arguments.js";
import { monotonicRaw } from "../clock/named.js";
import { seconds } from "../clock/reading.js";
import { stopwatch } from "../clock/stopwatch.js";
import { cycleCounter } from "../os/cycles.js";
import { fake, named, platform } from "../os/seam.js";
import { scratch } from "../os/timespec.js";
import { Timeline } from "./timeline.js";

/** Time since its creation, on `monotonicRaw`'s scale. It never goes backwards, and its methods work detached. */
export interface Counter {
  /** Whole nanoseconds: exact for 104 days, then in steps of 2 ns, of 4 ns after 208 days, and so on. */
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

/** Real MONOTONIC_RAW from now, even under fake time: the hardware is calibrated against it. */
function startReferenceClock(): () => number {
  platform.gettime(named.monotonicRaw, scratch);
  const startSec = seconds();
  const startNsec = scratch[2];
  return () => {
    platform.gettime(named.monotonicRaw, scratch);
    return (seconds() - startSec) * 1e9 + (scratch[2] - startNsec);
  };
}

/** A clock on the CPU's own counter, faster than libc. Creating one calibrates it, for about a millisecond. */
export function createCounter(options: CounterOptions = {}): Counter {
  const { ordered = false } = checkOptions(options, ["ordered"]);
  checkBoolean("ordered", ordered);
  const cycles = cycleCounter();
  // The fallback, and what fake time drives.
  const { elapsedNs, elapsedMs } = stopwatch(monotonicRaw);
  if (typeof cycles === "string") return { ns: elapsedNs, ms: elapsedMs, source: "monotonicRaw", reason: cycles };

  const { read, readOrdered, source } = cycles;
  const timeline = new Timeline(readOrdered, startReferenceClock());
  // Two closures, so that each call site only ever sees one native function.
  const ns = ordered
    ? (): number => (fake === undefined ? timeline.nsAt(readOrdered()) : elapsedNs())
    : (): number => (fake === undefined ? timeline.nsAt(read()) : elapsedNs());
  return { ns, ms: () => ns() / 1e6, source };
}
