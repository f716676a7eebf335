// The layout of `struct timespec` on every target that Bun has: two little-endian 64-bit integers.
// No other file knows which word is which.

import { floorDiv, NS_PER_SEC } from "./nanoseconds.js";

/** A timespec as 32-bit words (seconds low, seconds high, nanoseconds low, high), which JS reads without a bigint. */
export type TimespecWords = Int32Array & { 0: number; 1: number; 2: number; 3: number };

export const TIMESPEC_BYTES = 16;

/** Always over an explicit buffer: the storage of a small typed array that has none can move under a pointer. */
export function timespecWords(buffer: ArrayBufferLike = new ArrayBuffer(TIMESPEC_BYTES), offset = 0): TimespecWords {
  return new Int32Array(buffer, offset, 4) as TimespecWords;
}

/**
 * Where readings land. Sharing it is safe: each thread has its own copy of this module, and every user converts
 * the reading before it calls anything that could read a clock.
 */
export const scratch: TimespecWords = timespecWords();

/** The fields, by the word that each starts at. */
export const SEC = 0;
export const NSEC = 2;
type Field = typeof SEC | typeof NSEC;

/** A 64-bit field, as the nearest number. */
export function getField(words: TimespecWords, word: Field): number {
  return words[word === SEC ? 1 : 3] * 2 ** 32 + (words[word] >>> 0);
}

export function setField(words: TimespecWords, word: Field, safeInteger: number): void {
  words[word] = safeInteger;
  words[word + 1] = Math.floor(safeInteger / 2 ** 32);
}

export function toNs(words: TimespecWords): bigint {
  const sec = (BigInt(words[1]) << 32n) + BigInt(words[0] >>> 0);
  const nsec = words[3] === 0 ? BigInt(words[2] >>> 0) : (BigInt(words[3]) << 32n) + BigInt(words[2] >>> 0);
  return sec * NS_PER_SEC + nsec;
}

export function fromNs(ns: bigint, words: TimespecWords = timespecWords()): TimespecWords {
  const sec = floorDiv(ns, NS_PER_SEC);
  if (BigInt.asIntN(64, sec) !== sec) throw new RangeError(`${ns} ns does not fit the 64-bit seconds of a timespec`);
  words[0] = Number(BigInt.asIntN(32, sec));
  words[1] = Number(sec >> 32n);
  words[2] = Number(ns - sec * NS_PER_SEC);
  words[3] = 0;
  return words;
}

// The rest turns the reading in the scratch timespec into each form. These are the hot path, and are small so that the JIT
// inlines them. They are constants, because it must check a function declaration for reassignment on every call;
// with constant arrays it also folds each one's address and length into the code.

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

export const nanosecondOfSecond = (): number => scratch[2];

/** Zero from 1970 to 2106. */
export const highWord = (): number => scratch[1];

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
