import type { ClockRef, Kernel } from "../kernel/contract.js";
import { outOfRange } from "../kernel/errors.js";
import { fineTwin, isUtc } from "../kernel/kinds.js";
import { packedNs, packNs } from "../kernel/nanoseconds.js";
import {
  copyReading,
  isSecondOf,
  microseconds,
  milliseconds,
  nanosecondOfSecond,
  nanoseconds,
  rememberSecond,
  type Second,
  scratch,
  seconds,
  toNs,
  uptimeMilliseconds,
  wholeMilliseconds,
} from "../kernel/timespec.js";
import { checkInteger, wrongType } from "./arguments.js";
import { type ClockSource, SLOW_ONLY, tryClock, withSource } from "./source.js";
import { Timespec, takeReading, viewOf } from "./timespec.js";

/**
 * One clock. Its methods need no `this`, so they can be passed around on their own.
 *
 * @throws `ClockError`, from any method, when the clock cannot be read.
 * @example
 * ```ts
 * import { realtime } from "bun-clock";
 *
 * const now = realtime.ms;
 * console.log(now(), realtime.us(), realtime.ns(), realtime.read());
 * ```
 */
export interface Clock {
  /** The kernel's id for it. */
  readonly id: number;
  /** Such as `"CLOCK_MONOTONIC"`, or a device's path. */
  readonly name: string;
  /** Whether it can be read here and now. Never throws. */
  readonly available: boolean;
  /** Milliseconds, with a fraction. It never rounds up into the next millisecond. */
  readonly ms: () => number;
  /** Whole milliseconds, rounded towards the past. On `realtime` it is what `Date.now()` gives. */
  readonly wholeMs: () => number;
  /** Whole microseconds, rounded towards the past. */
  readonly us: () => number;
  /** Nanoseconds, exact. */
  readonly ns: () => bigint;
  /** Seconds and nanoseconds. Given `out`, it fills and returns that one, and allocates nothing. */
  readonly read: (out?: Timespec) => Timespec;
  /** Stores nanoseconds in `out[index]` without creating a bigint. */
  readonly stamp: (out: BigInt64Array, index: number) => void;
  /** The resolution that the kernel states, in nanoseconds. */
  readonly resolution: () => bigint;
}

/** A clock that `kernel` answers for. The `global` ones are the named clocks, which have a fast path. */
export function createClock(ref: ClockRef, kernel: () => Kernel, global = false): Clock {
  // The Proxy does nothing but stop the JIT from inlining this function. The JIT inlines only so much, and once a fake
  // has made this path hot it would crowd out the fast one: a coarse `read(out)` would then take 1.7 times as long.
  const loadSlowly = new Proxy(() => kernel().gettime(ref, scratch), {});
  const source = { ref, kernel, global, fastId: global ? ref.id : SLOW_ONLY, cycles: undefined, loadSlowly };
  return withSource(methodsOf(source), source);
}

/** Closures, so that they need no `this`. `loadFrom` would do here too, but adds up to half to a coarse read. */
function methodsOf({ ref, kernel, fastId, loadSlowly }: ClockSource): Clock {
  const last: LastNs = { secLow: 0, secHigh: 0, nsec: 0, ns: 0n };
  return {
    id: ref.id,
    name: ref.name,

    get available() {
      try {
        if (!tryClock(fastId)) loadSlowly();
        return true;
      } catch {
        return false;
      }
    },

    ms: isUtc(ref.kind)
      ? () => {
          if (!tryClock(fastId)) loadSlowly();
          return milliseconds();
        }
      : () => {
          if (!tryClock(fastId)) loadSlowly();
          return uptimeMilliseconds();
        },

    wholeMs() {
      if (!tryClock(fastId)) loadSlowly();
      return wholeMilliseconds();
    },

    us() {
      if (!tryClock(fastId)) loadSlowly();
      return microseconds();
    },

    // A coarse clock repeats its reading for a whole tick, so its bigint is made only once a tick.
    ns: fineTwin(ref.kind)
      ? () => {
          if (!tryClock(fastId)) loadSlowly();
          return last.nsec === nanosecondOfSecond() && isSecondOf(last) ? last.ns : rememberNs(last);
        }
      : () => {
          if (!tryClock(fastId)) loadSlowly();
          return nanoseconds();
        },

    read(out = new Timespec()) {
      const view = viewOf("out", out);
      if (!tryClock(fastId)) loadSlowly();
      if (view === undefined) return takeReading(out);
      copyReading(view);
      return out;
    },

    stamp(out, index) {
      checkSlot(out, index);
      if (!tryClock(fastId)) loadSlowly();
      stampReading(out, index);
    },

    resolution() {
      kernel().getres(ref, scratch);
      return toNs(scratch);
    },
  };
}

type LastNs = Second & { nsec: number; ns: bigint };

/** A function of its own, so that its caller stays small enough for the JIT to inline. */
function rememberNs(last: LastNs): bigint {
  rememberSecond(last);
  last.nsec = nanosecondOfSecond();
  last.ns = nanoseconds();
  return last.ns;
}

/** Throws unless `out[index]` is an element of a BigInt64Array. */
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

/** Copies the reading in the scratch timespec to `out[index]`, which `checkSlot` must have accepted. */
export const stampReading = (out: BigInt64Array, index: number): void => {
  if (!packNs(seconds(), nanosecondOfSecond())) packAtTheEdge();
  out.set(packedNs, index);
};

/** For readings in the last seconds that 64 bits of nanoseconds can hold, or beyond them. */
function packAtTheEdge(): void {
  const ns = toNs(scratch);
  packedNs[0] = ns;
  if (packedNs[0] !== ns) throw outOfRange(`the clock reads ${ns} ns, which does not fit 64 bits`);
}
