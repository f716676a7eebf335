import type { FakeKernel } from "../kernel/contract.js";
import { splitNs } from "../kernel/nanoseconds.js";
import { nanosecondOfSecond, seconds } from "../kernel/timespec.js";
import { fake } from "../os/seam.js";
import { type Clock, type ClockSource, load, loadArguments, sourceOf } from "./clock.js";
import { monotonic } from "./named.js";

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

type Reading = readonly [sec: number, nsec: number];

/** Where a span began. Seconds stay apart from nanoseconds, whose sum would outgrow a double after 104 days of uptime. */
class Start {
  #sec = 0;
  #nsec = 0;
  /** What a fake read when it was installed; undefined for a clock that ignores `fakeTime`. */
  readonly #originIn: ((kernel: FakeKernel) => Reading) | undefined;
  #takenUnder = fake;
  #real: Reading | undefined;

  constructor(originIn: ((kernel: FakeKernel) => Reading) | undefined) {
    this.#originIn = originIn;
  }

  span(sec: number, nsec: number): number {
    if (fake !== this.#takenUnder) this.#changeTimeLine(sec, nsec);
    return (sec - this.#sec) * 1e9 + (nsec - this.#nsec);
  }

  lap(sec: number, nsec: number): number {
    const span = this.span(sec, nsec);
    this.#sec = sec;
    this.#nsec = nsec;
    return span;
  }

  /** Real and fake readings are never subtracted from each other: the real start waits while a fake is installed. */
  #changeTimeLine(sec: number, nsec: number): void {
    if (this.#takenUnder === undefined) this.#real = [this.#sec, this.#nsec];
    this.#takenUnder = fake;
    if (this.#originIn) [this.#sec, this.#nsec] = fake ? this.#originIn(fake) : (this.#real ?? [sec, nsec]);
  }
}

function start(elapsedNs: () => number, lapNs: () => number): Stopwatch {
  lapNs();
  return { elapsedNs, elapsedMs: () => elapsedNs() / 1e6, lapNs, reset: () => void lapNs() };
}

function onClock(source: ClockSource): Stopwatch {
  const [fastId, loadSlowly] = loadArguments(source);
  const originIn = (kernel: FakeKernel): Reading => splitNs(kernel.origin(source.ref));
  const from = new Start(source.global ? originIn : undefined);
  return start(
    () => {
      load(fastId, loadSlowly);
      return from.span(seconds(), nanosecondOfSecond());
    },
    () => {
      load(fastId, loadSlowly);
      return from.lap(seconds(), nanosecondOfSecond());
    },
  );
}

function onCounter({ ns }: CounterLike): Stopwatch {
  const from = new Start(() => [0, 0]);
  return start(
    () => from.span(0, ns()),
    () => from.lap(0, ns()),
  );
}

function isCounter(value: Partial<CounterLike> | null): value is CounterLike {
  return typeof value?.source === "string" && typeof value.ns === "function";
}

/** Starts a stopwatch on any clock, or on a counter. On a clock that steps back, a span is negative. */
export function stopwatch(clock: Clock | CounterLike = monotonic): Stopwatch {
  return isCounter(clock as Partial<CounterLike>) ? onCounter(clock as CounterLike) : onClock(sourceOf(clock));
}
