import type { ClockRef, Kernel } from "../kernel/contract.js";
import { outOfRange } from "../kernel/errors.js";
import { fineTwin } from "../kernel/kinds.js";
import { packedNs, packNs } from "../kernel/nanoseconds.js";
import {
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
} from "../kernel/timespec.js";
import { platform } from "../os/seam.js";
import { checkInteger, wrongType } from "./arguments.js";
import { type ClockSource, SLOW_ONLY, tryClock, withSource } from "./source.js";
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

const { scratchHandle } = platform;

/** A clock that `kernel` answers for. The `global` ones are the eleven named clocks, which have a fast path. */
export function createClock(ref: ClockRef, kernel: () => Kernel, global = false): Clock {
  // The JIT cannot inline a Proxy. Once fake time has made this path hot, inlining it would use up the JIT's budget
  // for the fast path: afterwards a coarse `read(out)` would take 1.7 times as long.
  const loadSlowly = new Proxy(() => kernel().gettime(ref, scratch), {});
  const source = { ref, kernel, global, fastId: global ? ref.id : SLOW_ONLY, cycles: undefined, loadSlowly };
  return withSource(methodsOf(source), source);
}

/** Closures, so that they work detached. They avoid `loadFrom`, whose look-ups add a fifth or more to a coarse read. */
function methodsOf({ ref, kernel, fastId, loadSlowly }: ClockSource): Clock {
  const last: LastNs = { secLow: 0, secHigh: 0, nsec: 0, ns: 0n };
  return {
    id: ref.id,
    name: ref.name,

    get available() {
      try {
        if (!tryClock(fastId, scratchHandle)) loadSlowly();
        return true;
      } catch {
        return false;
      }
    },

    ms() {
      if (!tryClock(fastId, scratchHandle)) loadSlowly();
      return milliseconds();
    },

    us() {
      if (!tryClock(fastId, scratchHandle)) loadSlowly();
      return microseconds();
    },

    // A coarse clock repeats its reading for a whole tick, so its bigint is made only once a tick.
    ns: fineTwin(ref.kind)
      ? () => {
          if (!tryClock(fastId, scratchHandle)) loadSlowly();
          return last.nsec === nanosecondOfSecond() && isSecondOf(last) ? last.ns : rememberNs(last);
        }
      : () => {
          if (!tryClock(fastId, scratchHandle)) loadSlowly();
          return nanoseconds();
        },

    read(out = new Timespec()) {
      const view = viewOf("out", out);
      if (view !== undefined && tryClock(fastId, view)) return out;
      if (!tryClock(fastId, scratchHandle)) loadSlowly();
      return takeReading(out);
    },

    stamp(out, index) {
      checkSlot(out, index);
      if (!tryClock(fastId, scratchHandle)) loadSlowly();
      stampReading(out, index);
    },

    resolution() {
      kernel().getres(ref, scratch);
      return toNs(scratch);
    },
  };
}

type LastNs = Second & { nsec: number; ns: bigint };

/** Apart from its caller, to keep that one small enough to be inlined. */
function rememberNs(last: LastNs): bigint {
  rememberSecond(last);
  last.nsec = nanosecondOfSecond();
  last.ns = nanoseconds();
  return last.ns;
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
