// Arithmetic on whole nanoseconds.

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

// Bigint arithmetic allocates at every step, so 64 bits are put together and taken apart here as two words.
// Sharing them is safe, because each result is consumed at once.
const packedBuffer = new ArrayBuffer(8);
const packedWords = new Int32Array(packedBuffer) as Int32Array & { 0: number; 1: number };
const packedView = new DataView(packedBuffer);
/** The result of `packNs`, as one element to copy from. */
export const packedNs = new BigInt64Array(packedBuffer);

/** Whether this second, and the two after it, fit 64 bits as nanoseconds. */
export const fitsPacked = (sec: number): boolean => Math.abs(sec) < 9_223_372_034;

/** The last second that was packed, and its nanoseconds as two words. */
const packedSecond = { sec: 0, low: 0, high: 0 };

function packSecond(sec: number): boolean {
  if (!(Number.isInteger(sec) && fitsPacked(sec))) return false;
  packedSecond.sec = sec;
  packedSecond.low = Math.imul(sec, 1e9);
  // The double is off by at most 2^10, far too little to round a multiple of 2^32 to the wrong one.
  packedSecond.high = Math.floor((sec * 1e9 - (packedSecond.low >>> 0)) * 2 ** -32 + 0.5) | 0;
  return true;
}

/** Leaves a time in `packedNs` without making a bigint, unless `sec` does not fit. `nsec` is from 0 to 2^31 - 1. */
export const packNs = (sec: number, nsec: number): boolean => {
  if (sec !== packedSecond.sec && !packSecond(sec)) return false;
  const base = packedSecond.low;
  const low = (base + nsec) | 0;
  packedWords[0] = low;
  // nsec is below 2^31, so the sum carried exactly when it cleared the top bit.
  packedWords[1] = (packedSecond.high + ((base & ~low) >>> 31)) | 0;
  return true;
};

/** The result of `packNs` as a bigint. One load allocates once, and DataView's is the one that the JIT inlines. */
export const packedBigint = (): bigint => packedView.getBigInt64(0, true);

/** Seconds, and nanoseconds that are never negative, as numbers. */
export function splitNs(ns: bigint): [sec: number, nsec: number] {
  packedView.setBigInt64(0, ns, true);
  if (packedView.getBigInt64(0, true) !== ns) {
    const sec = floorDiv(ns, NS_PER_SEC);
    return [Number(sec), Number(ns - sec * NS_PER_SEC)];
  }
  // The double picks the nearest second, and the low word gives the exact distance from it.
  const nearest = Math.floor((packedWords[1] * 2 ** 32 + (packedWords[0] >>> 0)) * 1e-9 + 0.5);
  const rest = (packedWords[0] - Math.imul(nearest, 1e9)) | 0;
  return [rest < 0 ? nearest - 1 : nearest, rest < 0 ? rest + 1e9 : rest];
}

/** The reverse, for whole `sec` and an `nsec` within the second. */
export function joinNs(sec: number, nsec: number): bigint {
  return packNs(sec, nsec) ? packedBigint() : BigInt(sec) * NS_PER_SEC + BigInt(nsec);
}
