import type { ClockRef, Kernel } from "../kernel/contract.js";
import { fineTwin } from "../kernel/kinds.js";
import {
  highWord,
  isSecondOf,
  microseconds,
  milliseconds,
  millisecondsBefore2106,
  nanosecondOfSecond,
  nanoseconds,
  packedNs,
  packNs,
  rememberSecond,
  type Second,
  scratch,
  toNs,
} from "../kernel/timespec.js";
import { fake, platform } from "../os/seam.js";
import { checkInteger, wrongType } from "./arguments.js";
import { Timespec, wordsOf } from "./timespec.js";

/** One clock. Its methods work detached, and a failed read throws `ClockError`. */
export interface Clock {
  /** The kernel's id for it. */
  readonly id: number;
  /** Such as `"CLOCK_MONOTONIC"`, or a device's path. */
  readonly name: string;
  /** Whether it can be read here and now. Never throws. */
  readonly available: boolean;
  /** Milliseconds, with a fraction. */
  readonly ms: () => number;
  /** Whole microseconds, rounded towards the past. */
  readonly us: () => number;
  /** Nanoseconds, exact. */
  readonly ns: () => bigint;
  /** A timespec. With `out`, libc writes straight into that memory. */
  readonly read: (out?: Timespec) => Timespec;
  /** Stores nanoseconds in `out[index]` without creating a bigint. */
  readonly stamp: (out: BigInt64Array, index: number) => void;
  /** The resolution that the kernel states, in nanoseconds. */
  readonly resolution: () => bigint;
}

/** What the library needs of a Clock, and users do not see. */
export interface ClockSource {
  readonly ref: ClockRef;
  /** Who answers for this clock now. Throws for a closed one. */
  readonly kernel: () => Kernel;
  /** True for the eleven named clocks, which take the fast path and follow `fakeTime`. */
  readonly global: boolean;
}

const sources = new WeakMap<object, ClockSource>();

// A constant, so that the JIT inlines down to the native call.
const { readScratch } = platform;

export function sourceOf(clock: unknown): ClockSource {
  const source = sources.get(clock as object);
  if (source === undefined) throw wrongType("clock", "a Clock, such as monotonic", clock);
  return source;
}

/** Stands in for the id of a clock that has no fast path. Named clocks have no negative id. */
const SLOW_ONLY = -1;

/**
 * Leaves a fresh reading in the scratch timespec, or throws; `loadArguments` gives what to pass. Each caller holds
 * the two itself, because a closure around them is one more thing for the JIT to load and check.
 */
export const load = (fastId: number, loadSlowly: () => void): void => {
  // A failed call is made again on the slow path, because by the time optimized code has left the fast one,
  // the JIT may have changed errno.
  if (fastId === SLOW_ONLY || fake !== undefined || readScratch(fastId) !== 0) loadSlowly();
};

/** Once fake time has made a slow path hot, inlining it would use up the budget that the fast path needs. */
export function neverInlined<Result>(slowPath: () => Result): () => Result {
  return new Proxy(slowPath, {});
}

export function loadArguments({ ref, kernel, global }: ClockSource): Parameters<typeof load> {
  return [global ? ref.id : SLOW_ONLY, neverInlined(() => kernel().gettime(ref, scratch))];
}

/** A coarse clock repeats for a whole tick, so the bigint is made once a tick. */
function repeatingNs(fastId: number, loadSlowly: () => void): () => bigint {
  const last = { secLow: 0, secHigh: 0, nsec: 0, ns: 0n };
  return () => {
    load(fastId, loadSlowly);
    return last.nsec === nanosecondOfSecond() && isSecondOf(last) ? last.ns : rememberNs(last);
  };
}

/** Apart from its caller, to keep that one small enough to be inlined. */
function rememberNs(last: Second & { nsec: number; ns: bigint }): bigint {
  rememberSecond(last);
  last.nsec = nanosecondOfSecond();
  last.ns = nanoseconds();
  return last.ns;
}

/** Closures rather than a class: they work detached, and the JIT need not look at `this`. */
export function createClock(source: ClockSource): Clock {
  const { ref, kernel } = source;
  const [fastId, loadSlowly] = loadArguments(source);

  const msSlowly = neverInlined(() => {
    kernel().gettime(ref, scratch);
    return milliseconds();
  });

  const clock: Clock = {
    id: ref.id,
    name: ref.name,

    get available() {
      try {
        load(fastId, loadSlowly);
        return true;
      } catch {
        return false;
      }
    },

    // The cheapest call of all, so `load` is written out: one branch tests both the result and the high word.
    ms: () =>
      fastId !== SLOW_ONLY && fake === undefined && (readScratch(fastId) | highWord()) === 0
        ? millisecondsBefore2106()
        : msSlowly(),

    us() {
      load(fastId, loadSlowly);
      return microseconds();
    },

    ns: fineTwin(ref.kind)
      ? repeatingNs(fastId, loadSlowly)
      : () => {
          load(fastId, loadSlowly);
          return nanoseconds();
        },

    read(out = new Timespec()) {
      kernel().gettime(ref, wordsOf("out", out));
      return out;
    },

    stamp(out, index) {
      if (!(out instanceof BigInt64Array)) throw wrongType("out", "a BigInt64Array", out);
      if (!(Number.isInteger(index) && index >= 0 && index < out.length)) refuseIndex(out, index);
      load(fastId, loadSlowly);
      if (!packNs()) throw new RangeError(`${ref.name} reads ${toNs(scratch)} ns, which does not fit 64 bits`);
      out.set(packedNs, index);
    },

    resolution() {
      kernel().getres(ref, scratch);
      return toNs(scratch);
    },
  };
  sources.set(clock, source);
  return clock;
}

function refuseIndex(out: BigInt64Array, index: unknown): void {
  if (out.length === 0) throw new RangeError("out has no elements: it is empty, or its buffer was detached or shrunk");
  checkInteger("index", index, 0, out.length - 1);
}
