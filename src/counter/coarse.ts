// The fast coarse clocks. Every reading comes from libc, and is kept, already converted. The kernel's own copy of the
// reading, in a page that this process can see, only says whether the kept one still holds.
//
// A stopwatch does not use the kept reading. All stopwatches share their code, and a third way to read in that code
// made a counter a tenth slower.

import { type Clock, checkSlot, stampReading } from "../clock/clock.js";
import { type ClockSource, loadFrom } from "../clock/source.js";
import { Timespec, takeReading, viewOf } from "../clock/timespec.js";
import {
  copyReading,
  microseconds,
  milliseconds,
  nanoseconds,
  scratch,
  type TimespecWords,
  timespecWords,
  wholeMilliseconds,
} from "../kernel/timespec.js";
import { fake } from "../os/seam.js";

/** libc is asked at least once in this many reads, so that no loop can go on for ever with one kept reading. */
const MOST_READS = 4096;
const MS = 0;
const US = 1;
const WHOLE_MS = 2;

/** One clock's last reading on this thread. */
type Kept = ReturnType<typeof createKept>;

const createKept = (source: ClockSource, place: TimespecWords) => ({
  source,
  /** Where the kernel seems to keep the clock. */
  place,
  /** The reading that the place was found by, until the place has matched another one too and can be trusted. */
  foundBy: scratch.slice() as TimespecWords | undefined,
  reading: timespecWords(),
  /** The reading in milliseconds, in microseconds and in whole milliseconds. */
  numbers: new Float64Array(new ArrayBuffer(24)) as Float64Array & Record<0 | 1 | 2, number>,
  /** The reading in nanoseconds, for `stamp` to copy. */
  packed: new BigInt64Array(new ArrayBuffer(8)),
  /** Made only when it is asked for, so that the other forms allocate nothing. */
  ns: undefined as bigint | undefined,
  /** Changes with each call to libc, so that a formatter can tell whether its text is of the kept reading. */
  version: 0,
  /**
   * The JIT does not know that the kernel writes to `place`, and would load from it only once for a whole loop. This
   * count is in a typed array, because after a store to any typed array the JIT must load from all of them again.
   */
  readsLeft: new Int32Array(new ArrayBuffer(4)) as Int32Array & { 0: number },
});

const isSame = (a: TimespecWords, b: TimespecWords): boolean => a[2] === b[2] && a[0] === b[0] && a[1] === b[1];

/**
 * Whether the kept reading is still the clock's. It repeats `isSame`, because the JIT inlines only four calls deep.
 * The nanoseconds are compared first: otherwise a thread that lost the CPU halfway could match the old second, and
 * then the same nanosecond of a later one.
 */
const holds = ({ place, reading, readsLeft }: Kept): boolean =>
  fake === undefined &&
  --readsLeft[0] > 0 &&
  place[2] === reading[2] &&
  place[0] === reading[0] &&
  place[1] === reading[1];

function askLibc(kept: Kept): Kept {
  // Nothing is kept from a read that throws, from a fake, or while the place is not trusted.
  kept.readsLeft[0] = 0;
  kept.version++;
  // A reading is kept only if the place held it before libc was asked. Comparing afterwards is not enough: in a time
  // namespace that is one tick ahead, a tick in between makes the host's clock match.
  kept.reading.set(kept.place);
  loadFrom(kept.source);
  const wasInPlace = isSame(scratch, kept.reading);
  copyReading(kept.reading);
  kept.numbers[MS] = milliseconds();
  kept.numbers[US] = microseconds();
  kept.numbers[WHOLE_MS] = wholeMilliseconds();
  kept.ns = undefined;
  if (fake !== undefined || !wasInPlace) return kept;
  stampReading(kept.packed, 0);
  if (kept.foundBy && !isSame(scratch, kept.foundBy)) kept.foundBy = undefined;
  if (kept.foundBy === undefined) kept.readsLeft[0] = MOST_READS;
  return kept;
}

function askLibcForNs(kept: Kept): bigint {
  askLibc(kept);
  kept.ns = nanoseconds();
  return kept.ns;
}

/** Copies the reading to a Timespec's `view` and returns true. Without a view, it goes to the scratch timespec. */
const fillView = (kept: Kept, view: TimespecWords | undefined): boolean => {
  if (!holds(kept)) askLibc(kept);
  const to = view ?? scratch;
  // On Bun 1.4 `set` would take three times as long as a plain clock's whole read.
  for (let word = 0; word < 4; word++) to[word] = kept.reading[word] as number;
  return view !== undefined;
};

const stamp = (kept: Kept, out: BigInt64Array, index: number): void => {
  checkSlot(out, index);
  if (holds(kept)) out.set(kept.packed, index);
  else {
    askLibc(kept);
    stampReading(out, index);
  }
};

type Reads = Pick<Clock, "ms" | "wholeMs" | "us" | "ns" | "read" | "stamp"> & Pick<ClockSource, "keepText">;

// The same reads twice, on purpose. The JIT treats `kept` as a constant only while its function has been called just
// once. With both clocks in use, reads from one shared function take three times as long. Bound functions match
// this speed where they are inlined, but elsewhere take twice as long as the plain clock.
const wallReads = (kept: Kept): Reads => ({
  ms: () => (holds(kept) ? kept.numbers[MS] : askLibc(kept).numbers[MS]),
  wholeMs: () => (holds(kept) ? kept.numbers[WHOLE_MS] : askLibc(kept).numbers[WHOLE_MS]),
  us: () => (holds(kept) ? kept.numbers[US] : askLibc(kept).numbers[US]),
  ns: () => (holds(kept) && kept.ns !== undefined ? kept.ns : askLibcForNs(kept)),
  read: (out = new Timespec()) => (fillView(kept, viewOf("out", out)) ? out : takeReading(out)),
  stamp: (out, index) => stamp(kept, out, index),
  keepText(format) {
    const last = { version: -1, text: "" };
    const renew = (): string => {
      if (!holds(kept)) askLibc(kept);
      last.text = format();
      last.version = kept.version;
      return last.text;
    };
    return () => (holds(kept) && last.version === kept.version ? last.text : renew());
  },
});
const steadyReads = (kept: Kept): Reads => ({
  ms: () => (holds(kept) ? kept.numbers[MS] : askLibc(kept).numbers[MS]),
  wholeMs: () => (holds(kept) ? kept.numbers[WHOLE_MS] : askLibc(kept).numbers[WHOLE_MS]),
  us: () => (holds(kept) ? kept.numbers[US] : askLibc(kept).numbers[US]),
  ns: () => (holds(kept) && kept.ns !== undefined ? kept.ns : askLibcForNs(kept)),
  read: (out = new Timespec()) => (fillView(kept, viewOf("out", out)) ? out : takeReading(out)),
  stamp: (out, index) => stamp(kept, out, index),
});

/** The reads that are faster than the plain clock's. The scratch timespec must hold what `place` was found by. */
export function coarseReads(source: ClockSource, place: TimespecWords): Reads {
  return (source.ref.kind === "realtimeCoarse" ? wallReads : steadyReads)(createKept(source, place));
}
