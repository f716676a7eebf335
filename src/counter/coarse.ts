// The fast coarse clocks. Every reading comes from libc, and is kept, already converted. The kernel's own copy of the
// reading, in a page that this process can see, only says whether the kept one still holds.

import type { Clock } from "../clock/clock.js";
import { type ClockSource, loadFrom } from "../clock/source.js";
import {
  copyReading,
  microseconds,
  milliseconds,
  nanoseconds,
  scratch,
  type TimespecWords,
  timespecWords,
} from "../kernel/timespec.js";
import { fake } from "../os/seam.js";

/** libc is asked at least once in this many reads, so that no loop can go on for ever with one kept reading. */
const MOST_READS = 4096;
const MS = 0;
const US = 1;

/** One clock's last reading on this thread. */
interface Kept {
  readonly source: ClockSource;
  /** Where the kernel seems to keep the clock. */
  readonly place: TimespecWords;
  /** The reading that the place was found by, until the place has matched another one too and can be trusted. */
  foundBy: TimespecWords | undefined;
  readonly reading: TimespecWords;
  /** The reading in milliseconds and in microseconds. */
  readonly numbers: Float64Array & Record<typeof MS | typeof US, number>;
  /** Made only when it is asked for, so that `ms()` and `us()` allocate nothing. */
  ns: bigint | undefined;
  /**
   * The JIT does not know that the kernel writes to `place`, and would load from it only once for a whole loop. This
   * count is in a typed array, because after a store to any typed array the JIT must load from all of them again.
   */
  readonly readsLeft: Int32Array & { 0: number };
}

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
  loadFrom(kept.source);
  copyReading(kept.reading);
  kept.numbers[MS] = milliseconds();
  kept.numbers[US] = microseconds();
  kept.ns = undefined;
  if (fake !== undefined) return kept;
  if (kept.foundBy && !isSame(scratch, kept.foundBy) && isSame(scratch, kept.place)) kept.foundBy = undefined;
  if (kept.foundBy === undefined) kept.readsLeft[0] = MOST_READS;
  return kept;
}

function askLibcForNs(kept: Kept): bigint {
  askLibc(kept);
  kept.ns = nanoseconds();
  return kept.ns;
}

type Reads = Pick<Clock, "ms" | "us" | "ns">;

// The same function twice, on purpose. The JIT treats `kept` as a constant only while its function has been called
// just once. With both clocks in use, reads from one shared function take three times as long. Bound functions match
// this speed where they are inlined, but elsewhere take twice as long as the plain clock.
const wallReads = (kept: Kept): Reads => ({
  ms: () => (holds(kept) ? kept.numbers[MS] : askLibc(kept).numbers[MS]),
  us: () => (holds(kept) ? kept.numbers[US] : askLibc(kept).numbers[US]),
  ns: () => (holds(kept) && kept.ns !== undefined ? kept.ns : askLibcForNs(kept)),
});
const steadyReads = (kept: Kept): Reads => ({
  ms: () => (holds(kept) ? kept.numbers[MS] : askLibc(kept).numbers[MS]),
  us: () => (holds(kept) ? kept.numbers[US] : askLibc(kept).numbers[US]),
  ns: () => (holds(kept) && kept.ns !== undefined ? kept.ns : askLibcForNs(kept)),
});

/** The reads that are faster than the plain clock's. The scratch timespec must hold what `place` was found by. */
export function coarseReads(source: ClockSource, place: TimespecWords): Reads {
  const foundBy = timespecWords();
  copyReading(foundBy);
  return (source.ref.kind === "realtimeCoarse" ? wallReads : steadyReads)({
    source,
    place,
    foundBy,
    reading: timespecWords(),
    numbers: new Float64Array(new ArrayBuffer(16)) as Kept["numbers"],
    ns: undefined,
    readsLeft: new Int32Array(new ArrayBuffer(4)) as Kept["readsLeft"],
  });
}
