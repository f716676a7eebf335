// The inside of a Clock, which users do not see, and the two fast ways to read one.

import type { ClockRef, CycleWindow, Kernel } from "../kernel/contract.js";
import { fake, platform } from "../os/seam.js";
import { wrongType } from "./arguments.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { defineProperty } = Object;

/** Other installed copies use this too: when its shape changes, so must the `SOURCE` key below. */
export interface ClockSource {
  readonly ref: ClockRef;
  /** The kernel, real or fake, that answers for this clock now. Throws if the clock is closed. */
  readonly kernel: () => Kernel;
  /** True for a clock that follows `fakeTime`. */
  readonly global: boolean;
  /** The id to give `tryClock`, or `SLOW_ONLY`. */
  readonly fastId: number;
  /** What a fast clock gives `tryCounter` instead. */
  readonly cycles: Cycles | undefined;
  /** For when those fail: leaves a fresh reading in the scratch timespec, or throws. */
  readonly loadSlowly: () => void;
  /** For a fast clock: how far a span that it measures can differ from the kernel's. */
  readonly marginNs?: number;
  /** For a fast coarse clock: wraps a formatter, so that it runs only when the reading may have changed. */
  readonly keepText?: ((format: () => string) => () => string) | undefined;
}

/** What a read needs of a `Timeline`, which is in counter/timeline.ts. */
type Cycles = Pick<CycleWindow, "address" | "read"> & { readonly plainReadsLeft: number };

/** The `fastId` of a clock that has no fast path. No named clock has a negative id. */
export const SLOW_ONLY = -1;

// Held in constants, so that the JIT can compile a read into a direct native call.
const { read, scratchHandle } = platform;

/**
 * Has libc fill the scratch timespec, and says whether it did. After a failure the slow path makes the call again to
 * learn why, because the JIT may change errno while it leaves optimized code.
 */
export const tryClock = (fastId: number): boolean =>
  fastId !== SLOW_ONLY && fake === undefined && read(fastId, scratchHandle) === 0;

/** Has the CPU's counter fill the scratch timespec, and says whether it did. */
export const tryCounter = (cycles: Cycles): boolean =>
  fake === undefined && cycles.plainReadsLeft === 0 && cycles.read(cycles.address) >= 0;

/**
 * Leaves a fresh reading of any clock in the scratch timespec, or throws. It repeats the two checks above rather than
 * call them, because the JIT inlines only four calls deep: one more would make a fast stopwatch a fifth slower.
 */
export const loadFrom = (source: Pick<ClockSource, "fastId" | "cycles" | "loadSlowly">): void => {
  const { cycles } = source;
  if (
    fake !== undefined ||
    (cycles === undefined
      ? source.fastId === SLOW_ONLY || read(source.fastId, scratchHandle) !== 0
      : cycles.plainReadsLeft !== 0 || cycles.read(cycles.address) < 0)
  )
    source.loadSlowly();
};

// A property rather than a WeakMap, so that other installed copies find it too.
const SOURCE: unique symbol = Symbol.for("bun-clock.source.1");

type Carrier = { readonly [SOURCE]?: ClockSource } | null | undefined;

/** The property is not enumerable. A copy made by spreading may have other methods, so it must not pass for a Clock. */
export function withSource<Clock extends object>(clock: Clock, source: ClockSource): Clock {
  return defineProperty(clock, SOURCE, { value: source });
}

export const findSource = (clock: unknown): ClockSource | undefined => (clock as Carrier)?.[SOURCE];

export function sourceOf(clock: unknown): ClockSource {
  const source = findSource(clock);
  if (source === undefined) throw wrongType("clock", "a Clock, such as monotonic", clock);
  return source;
}
