import type { ClockRef, Kernel } from "../os/kernel.js";
import { fineTwin } from "../os/names.js";
import { fake, platform } from "../os/seam.js";
import { scratch, toNs } from "../os/timespec.js";
import { checkInteger, wrongType } from "./arguments.js";
import { microseconds, milliseconds, nanoseconds, packedNs, packNs } from "./reading.js";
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

/** Returns a function that leaves a fresh reading in the scratch timespec, or throws. */
export function loaderFor({ ref, kernel, global }: ClockSource): () => void {
  const { id } = ref;
  const loadSlowly = (): void => kernel().gettime(ref, scratch);
  if (!global) return loadSlowly;
  // A failed call is made again on the slow path, because by the time optimized code has left the fast one,
  // the JIT may have changed errno.
  return () => {
    if (fake !== undefined || readScratch(id) !== 0) loadSlowly();
  };
}

/** A coarse clock repeats for a whole tick, so the bigint is made once a tick. */
function repeatingNs(load: () => void): () => bigint {
  let secLow = 0;
  let secHigh = 0;
  let nsec = 0;
  let ns = 0n;
  return () => {
    load();
    if (scratch[2] !== nsec || scratch[0] !== secLow || scratch[1] !== secHigh) {
      secLow = scratch[0];
      secHigh = scratch[1];
      nsec = scratch[2];
      ns = nanoseconds();
    }
    return ns;
  };
}

/** Closures rather than a class: they work detached, and the JIT need not look at `this`. */
export function createClock(source: ClockSource): Clock {
  const { ref, kernel } = source;
  const load = loaderFor(source);

  const clock: Clock = {
    id: ref.id,
    name: ref.name,

    get available() {
      try {
        load();
        return true;
      } catch {
        return false;
      }
    },

    ms() {
      load();
      return milliseconds();
    },

    us() {
      load();
      return microseconds();
    },

    ns: fineTwin(ref.kind)
      ? repeatingNs(load)
      : () => {
          load();
          return nanoseconds();
        },

    read(out = new Timespec()) {
      kernel().gettime(ref, wordsOf("out", out));
      return out;
    },

    stamp(out, index) {
      if (!(out instanceof BigInt64Array)) throw wrongType("out", "a BigInt64Array", out);
      if (!(Number.isInteger(index) && index >= 0 && index < out.length)) refuseIndex(out, index);
      load();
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
