// Turns the reading in the scratch timespec into each form. These are the hot path, and are small so that the JIT
// inlines them. They are constants, because it must check a function declaration for reassignment on every call;
// with constant arrays it also folds each one's address and length into the code.

import { scratch, toNs } from "../os/timespec.js";

const unsigned = new Uint32Array(scratch.buffer) as Uint32Array & { 0: number };

// A 64-bit result is put together here from two words. Like the scratch, it is consumed at once.
const packedBuffer = new ArrayBuffer(8);
const packedWords = new Int32Array(packedBuffer);
const packedView = new DataView(packedBuffer);
/** The result of `packNs`, as one element to copy from. */
export const packedNs = new BigInt64Array(packedBuffer);

/** The key of something that is kept while the second stays the same. It is right for any clock, real or fake. */
export interface Second {
  secLow: number;
  secHigh: number;
}

export const isSecondOf = (key: Second): boolean => key.secLow === scratch[0] && key.secHigh === scratch[1];

export function rememberSecond(key: Second): void {
  key.secLow = scratch[0];
  key.secHigh = scratch[1];
}

/** The last whole second that was packed, and its nanoseconds as two words. */
const packedSecond = { secLow: 0, secHigh: 0, low: 0, high: 0 };

export const seconds = (): number => {
  // From 1970 to 2106 the high word is zero, and skipping it saves a conversion and a multiplication.
  return scratch[1] === 0 ? unsigned[0] : scratch[1] * 2 ** 32 + unsigned[0];
};

// Multiplying is several times faster than dividing, and 1e-6 is close enough to give every whole millisecond exactly.
export const milliseconds = (): number => seconds() * 1000 + scratch[2] * 1e-6;

/** The same, for a reading whose high word is known to be zero. */
export const millisecondsBefore2106 = (): number => unsigned[0] * 1000 + scratch[2] * 1e-6;

export const microseconds = (): number => {
  return seconds() * 1e6 + ((scratch[2] * 1e-3) | 0);
};

/** Leaves the reading in `packedNs` without making a bigint. False when it does not fit 64 bits. */
export const packNs = (): boolean => {
  if (!isSecondOf(packedSecond) && !packSecond()) return packAtTheEdge();
  const base = packedSecond.low;
  const low = (base + scratch[2]) | 0;
  packedWords[0] = low;
  // nsec is below 2^31, so the sum carried exactly when it cleared the top bit.
  packedWords[1] = (packedSecond.high + ((base & ~low) >>> 31)) | 0;
  return true;
};

/** False unless the whole of this second fits. */
function packSecond(): boolean {
  const sec = seconds();
  if (sec < -9_223_372_036 || sec > 9_223_372_035) return false;
  rememberSecond(packedSecond);
  packedSecond.low = Math.imul(scratch[0], 1e9);
  // The double is off by at most 2^10, far too little to round a multiple of 2^32 to the wrong one.
  packedSecond.high = Math.round((sec * 1e9 - (packedSecond.low >>> 0)) / 2 ** 32) | 0;
  return true;
}

function packAtTheEdge(): boolean {
  const ns = toNs(scratch);
  packedNs[0] = ns;
  return packedNs[0] === ns;
}

export const nanoseconds = (): bigint => {
  // Bigint arithmetic allocates at every step. One load allocates once, and DataView's is the one the JIT inlines.
  return packNs() ? packedView.getBigInt64(0, true) : toNs(scratch);
};
