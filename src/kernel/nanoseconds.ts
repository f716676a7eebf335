// Arithmetic on whole nanoseconds.

import { outOfRange } from "./errors.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { abs, floor, imul } = Math;
const { isInteger } = Number;

export const NS_PER_SEC = 1_000_000_000n;
export const NS_PER_MS = 1_000_000n;
export const INT64_MAX = 0x7fff_ffff_ffff_ffffn;

/** Division towards the past, so that a time before 1970 has a positive remainder as in C's timespec. */
export function floorDiv(value: bigint, divisor: bigint): bigint {
  const quotient = value / divisor;
  return value < 0n && quotient * divisor > value ? quotient - 1n : quotient;
}

export function clamp(value: bigint, min: bigint, max: bigint): bigint {
  if (value < min) return min;
  return value <= max ? value : max;
}

// Bigint arithmetic allocates at every step. So a time is "packed" instead: its 64 bits of nanoseconds are written to
// this buffer as two 32-bit words. Sharing the buffer is safe, because each result is used at once.
const packedBuffer = new ArrayBuffer(8);
const packedWords = new Int32Array(packedBuffer) as Int32Array & { 0: number; 1: number };
const packedView = new DataView(packedBuffer);
/** The result of `packNs`. Copying it to another array with `set` makes no bigint. */
export const packedNs = new BigInt64Array(packedBuffer);

/** Whether this second fits 64 bits as nanoseconds, with room for the 2.1 seconds that `packNs` can add. */
export const fitsPacked = (sec: number): boolean => abs(sec) < 9_223_372_034;

/** The last second that was packed, and its nanoseconds as two words. */
const packedSecond = { sec: 0, low: 0, high: 0 };

function packSecond(sec: number): boolean {
  if (!(isInteger(sec) && fitsPacked(sec))) return false;
  packedSecond.sec = sec;
  packedSecond.low = imul(sec, 1e9);
  // Less its low word, the value is a multiple of 2^32. The double is off by at most 2^10, so rounding finds which.
  packedSecond.high = floor((sec * 1e9 - (packedSecond.low >>> 0)) * 2 ** -32 + 0.5) | 0;
  return true;
}

/** Leaves a time in `packedNs`, or returns false if `sec` does not fit. `nsec` must be from 0 to 2^31 - 1. */
export const packNs = (sec: number, nsec: number): boolean => {
  if (sec !== packedSecond.sec && !packSecond(sec)) return false;
  const base = packedSecond.low;
  const low = (base + nsec) | 0;
  packedWords[0] = low;
  // nsec is below 2^31, so the low word overflowed only if its top bit went from 1 to 0. That is the carry.
  packedWords[1] = (packedSecond.high + ((base & ~low) >>> 31)) | 0;
  return true;
};

/** The result of `packNs` as a bigint. The JIT inlines this DataView call, but not a load from `packedNs`. */
export const packedBigint = (): bigint => packedView.getBigInt64(0, true);

/** Splits nanoseconds into seconds and the rest. The rest is never negative, even before 1970. */
export function splitNs(ns: bigint): [sec: number, nsec: number] {
  packedView.setBigInt64(0, ns, true);
  if (packedView.getBigInt64(0, true) !== ns) {
    const sec = floorDiv(ns, NS_PER_SEC);
    if (!isInteger(Number(sec))) throw outOfRange("a time must be finite when counted in seconds");
    return [Number(sec), Number(ns - sec * NS_PER_SEC)];
  }
  // A double is exact enough to find the nearest second. The distance from that fits 32 bits, so the low word has it.
  const nearest = floor((packedWords[1] * 2 ** 32 + (packedWords[0] >>> 0)) * 1e-9 + 0.5);
  const rest = (packedWords[0] - imul(nearest, 1e9)) | 0;
  return [rest < 0 ? nearest - 1 : nearest, rest < 0 ? rest + 1e9 : rest];
}

/** The reverse of `splitNs`, for a whole `sec` and an `nsec` within the second. */
export function joinNs(sec: number, nsec: number): bigint {
  return packNs(sec, nsec) ? packedBigint() : BigInt(sec) * NS_PER_SEC + BigInt(nsec);
}
