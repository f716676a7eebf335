// Turns the reading in the scratch timespec into each form. These are the hot path, and are small so that the JIT
// inlines them; with module constants it also folds each array's address and length into the code.

import { scratch, toNs } from "../os/timespec.js";

const unsigned = new Uint32Array(scratch.buffer) as Uint32Array & { 0: number };

// A 64-bit result is put together here from two words. Like the scratch, it is consumed at once.
const packedBuffer = new ArrayBuffer(16);
const packedWords = new Int32Array(packedBuffer) as Int32Array & { 0: number; 1: number; 2: number; 3: number };
const packedView = new DataView(packedBuffer);
/** The result of `packNs`, as one element to copy from. */
export const packedNs = new BigInt64Array(packedBuffer, 0, 1);

// Words 2 and 3 hold the nanoseconds of this second. A pure function of its key, it is right for any clock.
const second = new Int32Array(new ArrayBuffer(8)) as Int32Array & { 0: number; 1: number };

export function seconds(): number {
  // From 1970 to 2106 the high word is zero, and skipping it saves a conversion and a multiplication.
  return scratch[1] === 0 ? unsigned[0] : scratch[1] * 2 ** 32 + unsigned[0];
}

export function milliseconds(): number {
  // Multiplying is several times faster than dividing, and 1e-6 is close enough to give every whole millisecond exactly.
  return seconds() * 1000 + scratch[2] * 1e-6;
}

export function microseconds(): number {
  return seconds() * 1e6 + ((scratch[2] / 1000) | 0);
}

/** Leaves the reading in `packedNs` without making a bigint. False when it does not fit 64 bits. */
export function packNs(): boolean {
  const sec = seconds();
  if (sec < -9_223_372_036 || sec > 9_223_372_035) return packAtTheEdge();
  if (scratch[0] !== second[0] || scratch[1] !== second[1]) packSecond(sec);
  const base = packedWords[2];
  const low = (base + scratch[2]) | 0;
  packedWords[0] = low;
  // nsec is below 2^31, so the sum carried exactly when it cleared the top bit.
  packedWords[1] = (packedWords[3] + ((base & ~low) >>> 31)) | 0;
  return true;
}

function packSecond(sec: number): void {
  second[0] = scratch[0];
  second[1] = scratch[1];
  const low = Math.imul(scratch[0], 1e9);
  packedWords[2] = low;
  // The double is off by at most 2^10, far too little to round a multiple of 2^32 to the wrong one.
  packedWords[3] = Math.round((sec * 1e9 - (low >>> 0)) / 2 ** 32);
}

function packAtTheEdge(): boolean {
  const ns = toNs(scratch);
  packedNs[0] = ns;
  return packedNs[0] === ns;
}

export function nanoseconds(): bigint {
  // Bigint arithmetic allocates at every step. One load allocates once, and DataView's is the one the JIT inlines.
  return packNs() ? packedView.getBigInt64(0, true) : toNs(scratch);
}
