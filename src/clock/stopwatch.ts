import type { ClockRef, FakeKernel } from "../kernel/contract.js";
import { splitNs } from "../kernel/nanoseconds.js";
import { NSEC, nanosecondOfSecond, nsSince, SEC, scratch, seconds, setField } from "../kernel/timespec.js";
import { fake } from "../os/seam.js";
import type { Clock } from "./clock.js";
import { monotonic } from "./named.js";
import { type ClockSource, findSource, loadFrom, SLOW_ONLY, sourceOf } from "./source.js";

/** Measures spans as numbers, exact to the nanosecond up to 104 days. Its methods work detached. */
export interface Stopwatch {
  /** Nanoseconds since the start, the last `lapNs()` or the last `reset()`. */
  readonly elapsedNs: () => number;
  /** The same in milliseconds, with a fraction. */
  readonly elapsedMs: () => number;
  /** Gives `elapsedNs()` and starts again from that very reading, so that laps add up without a gap. */
  readonly lapNs: () => number;
  /** Starts again. */
  readonly reset: () => void;
}

/** What a stopwatch needs of a counter from `bun-clock/counter`. */
interface CounterLike {
  readonly source: string;
  readonly ns: () => number;
}

/** What a stopwatch reads. */
interface Readable extends Pick<ClockSource, "fastId" | "cycles" | "loadSlowly" | "global"> {
  readonly ref?: ClockRef;
  /** The last start that was taken under a fake. Real and fake readings are never subtracted from each other. */
  readonly fakeStart?: { readonly kernel: FakeKernel | undefined; readonly sec: number; readonly nsec: number };
}

const withFakeStart = (source: Readable): Readable => ({
  ...source,
  fakeStart: { kernel: fake, sec: seconds(), nsec: nanosecondOfSecond() },
});

function fakeSpanNs({ ref, fakeStart }: Readable): number {
  if (fakeStart && fakeStart.kernel === fake) return nsSince(fakeStart.sec, fakeStart.nsec);
  return nsSince(...splitNs(ref ? (fake as FakeKernel).origin(ref) : 0n));
}

const spanNs = (source: Readable, sec: number, nsec: number): number => {
  loadFrom(source);
  return fake === undefined || !source.global ? nsSince(sec, nsec) : fakeSpanNs(source);
};

/**
 * The start is kept in the closures' own scope, and the first two are as small as the JIT needs a closure to be to
 * inline it. Then it allocates only the scope and the method that is called, unless the stopwatch outlives its function.
 */
const methodsOf = (source: Readable, sec: number, nsec: number): Stopwatch => ({
  elapsedNs: () => spanNs(source, sec, nsec),
  elapsedMs: () => spanNs(source, sec, nsec) / 1e6,
  lapNs() {
    const span = spanNs(source, sec, nsec);
    if (fake !== undefined && source.global) source = withFakeStart(source);
    else {
      sec = seconds();
      nsec = nanosecondOfSecond();
    }
    return span;
  },
  reset() {
    loadFrom(source);
    if (fake !== undefined && source.global) source = withFakeStart(source);
    else {
      sec = seconds();
      nsec = nanosecondOfSecond();
    }
  },
});

/** It has no real start, and takes one at its first use in real time. */
function startUnderFake(source: Readable): Stopwatch {
  const { elapsedNs, elapsedMs, lapNs, reset } = methodsOf(withFakeStart(source), seconds(), nanosecondOfSecond());
  let started = !source.global;
  const startingFirst =
    <Result>(method: () => Result) =>
    (): Result => {
      if (!started && fake === undefined) reset();
      started ||= fake === undefined;
      return method();
    };
  return {
    elapsedNs: startingFirst(elapsedNs),
    elapsedMs: startingFirst(elapsedMs),
    lapNs: startingFirst(lapNs),
    reset: startingFirst(reset),
  };
}

const start = (source: Readable): Stopwatch => {
  loadFrom(source);
  return fake === undefined ? methodsOf(source, seconds(), nanosecondOfSecond()) : startUnderFake(source);
};

/** By shape, so that a counter from any installed version will do. */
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
      setField(scratch, SEC, sec);
      setField(scratch, NSEC, count - sec * 1e9);
    },
  };
}

/** Starts a stopwatch on any clock, or on a counter. On a clock that steps back, a span is negative. */
export function stopwatch(clock: Clock | CounterLike = monotonic): Stopwatch {
  return start(findSource(clock) ?? counterSource(clock as Partial<CounterLike>));
}
