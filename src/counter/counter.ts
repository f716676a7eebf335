import { checkBoolean, checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import { monotonicRaw } from "../clock/named.js";
import { SLOW_ONLY, sourceOf, withSource } from "../clock/source.js";
import { type Stopwatch, stopwatch } from "../clock/stopwatch.js";
import { lazy } from "../kernel/lazy.js";
import { fake } from "../os/seam.js";
import { counterTimeline, enableCounter } from "./hardware.js";

/** Time since its creation, on `monotonicRaw`'s scale. It never goes backwards, and its methods need no `this`. */
export interface Counter {
  /** Whole nanoseconds. From 104 days on they come in steps of 2, from 208 days of 4. */
  readonly ns: Stopwatch["elapsedNs"];
  /** Milliseconds, with a fraction. */
  readonly ms: () => number;
  /** What it reads. */
  readonly source: "tsc" | "cntvct" | "monotonicRaw";
  /** Why it fell back to `monotonicRaw`. */
  readonly reason?: string;
}

/** Options of `createCounter`. */
export interface CounterOptions {
  /** Keep other instructions from overlapping a read, for timing very short code. Default false. */
  ordered?: boolean | undefined;
}

/** As much of a Clock as a stopwatch needs: `monotonicRaw`, read from the CPU's counter. */
const counterClocks = lazy((): Record<"unordered" | "ordered", Clock> => {
  const plain = sourceOf(monotonicRaw);
  const line = counterTimeline();
  const loadSlowly = (): void => (fake === undefined ? line.loadOutsideWindow() : plain.loadSlowly());
  // The ordered read does not go through `cycles`, because a second native function at that call makes every fast
  // stopwatch up to a fifth slower.
  const loadOrdered = (): void => {
    if (fake !== undefined || line.plainReadsLeft > 0 || line.window.readOrdered(line.address) < 0) loadSlowly();
  };
  return {
    unordered: withSource({} as Clock, { ...plain, cycles: line, loadSlowly }),
    ordered: withSource({} as Clock, { ...plain, fastId: SLOW_ONLY, loadSlowly: loadOrdered }),
  };
});

/**
 * Starts a counter of the time from now on. It reads the CPU's own counter, which is faster than libc.
 *
 * @throws `TypeError` for a bad option.
 * @example
 * ```ts
 * import { createCounter } from "bun-clock/counter";
 *
 * const { ns } = createCounter({ ordered: true });
 * const start = ns();
 * JSON.parse("[1, 2, 3]");
 * console.log(ns() - start);
 * ```
 */
export function createCounter(options: CounterOptions = {}): Counter {
  const { ordered = false } = checkOptions(options, ["ordered"]);
  checkBoolean("ordered", ordered);
  const status = enableCounter();
  const clock = status.usable ? counterClocks()[ordered ? "ordered" : "unordered"] : monotonicRaw;
  // A counter is a stopwatch that is never reset.
  const { elapsedNs: ns, elapsedMs: ms } = stopwatch(clock);
  // Without `=== true` this would not type-check for a user who has `strict` off.
  return status.usable === true
    ? { ns, ms, source: status.source }
    : { ns, ms, source: "monotonicRaw", reason: status.reason };
}
