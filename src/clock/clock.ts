import type { ClockRef, Kernel } from "../kernel/contract.js";
import { outOfRange } from "../kernel/errors.js";
import { fineTwin } from "../kernel/kinds.js";
import { packedNs, packNs } from "../kernel/nanoseconds.js";
import {
  highWord,
  isSecondOf,
  microseconds,
  microsecondsBefore2106,
  milliseconds,
  millisecondsBefore2106,
  nanosecondOfSecond,
  nanoseconds,
  rememberSecond,
  type Second,
  scratch,
  seconds,
  type TimespecWords,
  toNs,
} from "../kernel/timespec.js";
import { fake, platform } from "../os/seam.js";
import { checkInteger, wrongType } from "./arguments.js";
import { neverInlined, SLOW_ONLY, withSource } from "./source.js";
import { Timespec, takeReading, viewOf } from "./timespec.js";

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
  /** A timespec. With `out`, it fills that one; libc writes straight into a view's memory. */
  readonly read: (out?: Timespec) => Timespec;
  /** Stores nanoseconds in `out[index]` without creating a bigint. */
  readonly stamp: (out: BigInt64Array, index: number) => void;
  /** The resolution that the kernel states, in nanoseconds. */
  readonly resolution: () => bigint;
}

// Constants, so that the JIT inlines down to the native call.
const { read, scratchHandle } = platform;

/**
 * A failed call is made again on the slow path, because by the time optimized code has left the fast one, the JIT
 * may have changed errno. Each method holds the two arguments itself: a closure around them is one more load.
 */
const load = (fastId: number, loadSlowly: () => void): void => {
  if (fastId === SLOW_ONLY || fake !== undefined || read(fastId, scratchHandle) !== 0) loadSlowly();
};

/** For the cheapest calls of all: one branch tests both the result and the high word. */
const loadsBefore2106 = (fastId: number): boolean =>
  fastId !== SLOW_ONLY && fake === undefined && (read(fastId, scratchHandle) | highWord()) === 0;

const readIntoView = (view: TimespecWords, fastId: number): boolean =>
  fastId !== SLOW_ONLY && fake === undefined && read(fastId, view) === 0;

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

/**
 * Closures rather than a class: they work detached, and the JIT need not look at `this`. The `global` clocks are the
 * eleven named ones, which take the fast path and follow `fakeTime`.
 */
export function createClock(ref: ClockRef, kernel: () => Kernel, global = false): Clock {
  const fastId = global ? ref.id : SLOW_ONLY;
  const slowly = <Result>(convert: () => Result): (() => Result) =>
    neverInlined(() => {
      kernel().gettime(ref, scratch);
      return convert();
    });
  const loadSlowly = slowly(() => {});
  const msSlowly = slowly(milliseconds);
  const usSlowly = slowly(microseconds);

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

    ms: () => (loadsBefore2106(fastId) ? millisecondsBefore2106() : msSlowly()),
    us: () => (loadsBefore2106(fastId) ? microsecondsBefore2106() : usSlowly()),

    ns: fineTwin(ref.kind)
      ? repeatingNs(fastId, loadSlowly)
      : () => {
          load(fastId, loadSlowly);
          return nanoseconds();
        },

    read(out = new Timespec()) {
      const view = viewOf("out", out);
      if (view !== undefined && readIntoView(view, fastId)) return out;
      load(fastId, loadSlowly);
      return takeReading(out);
    },

    stamp(out, index) {
      checkSlot(out, index);
      load(fastId, loadSlowly);
      stampReading(out, index);
    },

    resolution() {
      kernel().getres(ref, scratch);
      return toNs(scratch);
    },
  };
  return withSource(clock, { ref, kernel, global, fastId, cycles: undefined, loadSlowly });
}

export const checkSlot = (out: BigInt64Array, index: number): void => {
  if (!(out instanceof BigInt64Array && Number.isInteger(index) && index >= 0 && index < out.length))
    checkSlotSlowly(out, index);
};

function checkSlotSlowly(out: BigInt64Array, index: unknown): void {
  // An array from another realm, such as node:vm's, fails `instanceof`.
  if (!ArrayBuffer.isView(out) || out[Symbol.toStringTag] !== "BigInt64Array")
    throw wrongType("out", "a BigInt64Array", out);
  if (out.length === 0) throw outOfRange("out has no elements: it is empty, or its buffer was detached or shrunk");
  checkInteger("index", index, 0, out.length - 1);
}

/** Copies the reading in the scratch to a slot that has been checked. */
export const stampReading = (out: BigInt64Array, index: number): void => {
  if (!packNs(seconds(), nanosecondOfSecond())) packAtTheEdge();
  out.set(packedNs, index);
};

function packAtTheEdge(): void {
  const ns = toNs(scratch);
  packedNs[0] = ns;
  if (packedNs[0] !== ns) throw outOfRange(`the clock reads ${ns} ns, which does not fit 64 bits`);
}
