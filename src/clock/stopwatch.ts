import { msSince, nanosecondOfSecond, nsSince, seconds, setReading } from "../kernel/timespec.js";
import { fake } from "../os/seam.js";
import type { Clock } from "./clock.js";
import { monotonic } from "./named.js";
import { findSource, loadFrom, SLOW_ONLY, sourceOf } from "./source.js";
import { fakeOf, fakeSpan, type Readable, type Since, startedUnderFake, withFakeStart } from "./stopwatch-fakes.js";

/** A plain number at run time. Its type keeps it out of a `Duration`, which would take it for milliseconds. */
type Nanoseconds = number & { readonly unit?: "nanoseconds" };

/** Measures spans as numbers, exact to the nanosecond up to 104 days. Its methods need no `this`. */
export interface Stopwatch {
  /** Nanoseconds since the start, the last `lapNs()` or the last `reset()`. To wait as long, pass `elapsedMs()`. */
  readonly elapsedNs: () => Nanoseconds;
  /** The same in milliseconds, with a fraction. */
  readonly elapsedMs: () => number;
  /** Gives `elapsedNs()` and starts again from that very reading, so that laps add up without a gap. */
  readonly lapNs: () => Nanoseconds;
  /** Starts again. */
  readonly reset: () => void;
}

/** What a stopwatch needs of a counter from `bun-clock/counter`. */
interface CounterLike {
  readonly source: string;
  readonly ns: () => number;
}

// The test for a fake is written out each time. As a function it makes a short-lived fast stopwatch 1.8 times as slow.
const span = (source: Readable, sec: number, nsec: number, since: Since): number => {
  loadFrom(source);
  return fake === undefined || !fakeOf(source) ? since(sec, nsec) : fakeSpan(source, since);
};

/**
 * When a stopwatch does not outlive its function, the JIT allocates only the methods that are called. It can do so
 * only while the start is in plain variables and no method calls another. That is why `reset` repeats part of
 * `lapNs`: calling it would make such a stopwatch a sixth slower.
 */
const methodsOf = (source: Readable, sec: number, nsec: number): Stopwatch => ({
  elapsedNs: () => span(source, sec, nsec, nsSince),
  elapsedMs: () => span(source, sec, nsec, msSince),
  lapNs() {
    const ns = span(source, sec, nsec, nsSince);
    if (fake !== undefined && fakeOf(source)) source = withFakeStart(source);
    else {
      sec = seconds();
      nsec = nanosecondOfSecond();
    }
    return ns;
  },
  reset() {
    loadFrom(source);
    if (fake !== undefined && fakeOf(source)) source = withFakeStart(source);
    else {
      sec = seconds();
      nsec = nanosecondOfSecond();
    }
  },
});

const start = (source: Readable): Stopwatch => {
  loadFrom(source);
  return methodsOf(fake === undefined ? source : startedUnderFake(source), seconds(), nanosecondOfSecond());
};

/** A counter is known by its members, so that one from any installed version will do. */
function counterSource(counter: Partial<CounterLike> | null): Readable {
  if (typeof counter?.source !== "string" || typeof counter.ns !== "function") return sourceOf(counter);
  const { ns } = counter;
  return {
    global: true,
    fastId: SLOW_ONLY,
    cycles: undefined,
    loadSlowly() {
      const count = ns();
      const sec = Math.floor(count / 1e9);
      setReading(sec, count - sec * 1e9);
    },
  };
}

/**
 * Starts a stopwatch on any clock, or on a counter. If the clock is stepped back, a span can be negative.
 *
 * @throws `TypeError` if `clock` is neither, and `ClockError` if it cannot be read.
 * @example
 * ```ts
 * import { stopwatch } from "bun-clock";
 *
 * const watch = stopwatch();
 * await Bun.sleep(1);
 * console.log(watch.elapsedMs());
 * ```
 */
export function stopwatch(clock: Clock | CounterLike = monotonic): Stopwatch {
  return start(findSource(clock) ?? counterSource(clock as Partial<CounterLike>));
}
