// The layout of `struct timespec` on every target that Bun has: two little-endian 64-bit integers.
// No other file knows which word is which, except for one comparison in counter/coarse.ts.

import { outOfRange } from "./errors.js";
import { threadWide } from "./lazy.js";
import { floorDiv, NS_PER_SEC, packedBigint, packNs, splitNs } from "./nanoseconds.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { abs, floor } = Math;
const { isSafeInteger } = Number;

/** A timespec as 32-bit words (seconds low, seconds high, nanoseconds low, high), which JS reads without a bigint. */
export type TimespecWords = Int32Array & { 0: number; 1: number; 2: number; 3: number };

export const TIMESPEC_BYTES = 16;

/** It always has a buffer of its own. Without one, the engine may move a small array while libc holds its address. */
export function timespecWords(buffer: ArrayBufferLike = new ArrayBuffer(TIMESPEC_BYTES), offset = 0): TimespecWords {
  return new Int32Array(buffer, offset, 4) as TimespecWords;
}

/**
 * The scratch timespec, where readings land. Sharing it is safe: each thread has its own, and every user converts the
 * reading before it calls anything that could read a clock. Installed copies share it, to read each other's clocks.
 */
export const scratch: TimespecWords = threadWide("scratch.1", timespecWords);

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
  words[word + 1] = floor(safeInteger / 2 ** 32);
}

export const toNs = (words: TimespecWords): bigint =>
  (words[1] | words[3]) === 0 && words[2] >= 0 && packNs(words[0] >>> 0, words[2]) ? packedBigint() : toWideNs(words);

function toWideNs(words: TimespecWords): bigint {
  const wide = (high: number, low: number): bigint => (BigInt(high) << 32n) + BigInt(low >>> 0);
  return wide(words[1], words[0]) * NS_PER_SEC + wide(words[3], words[2]);
}

export function fromNs(ns: bigint, words: TimespecWords = timespecWords()): TimespecWords {
  const parts = splitNs(ns);
  if (!isSafeInteger(parts[0])) return fromWideNs(ns, words);
  setField(words, SEC, parts[0]);
  setField(words, NSEC, parts[1]);
  return words;
}

function fromWideNs(ns: bigint, words: TimespecWords): TimespecWords {
  const sec = floorDiv(ns, NS_PER_SEC);
  if (BigInt.asIntN(64, sec) !== sec) throw outOfRange(`${ns} ns does not fit the 64-bit seconds of a timespec`);
  words[0] = Number(BigInt.asIntN(32, sec));
  words[1] = Number(sec >> 32n);
  words[2] = Number(ns - sec * NS_PER_SEC);
  words[3] = 0;
  return words;
}

// The rest of this file converts the reading in the scratch timespec, on the hot path. These functions are small, so
// that the JIT inlines them. They are constants, because it would check a `function` for reassignment on every call.

const unsigned = new Uint32Array(scratch.buffer) as Uint32Array & { 0: number };

/** The two words of a second. A cache stores them to tell later whether the reading is still in that second. */
export interface Second {
  secLow: number;
  secHigh: number;
}

export const isSecondOf = (key: Second): boolean => key.secLow === scratch[0] && key.secHigh === scratch[1];

export function rememberSecond(key: Second): void {
  key.secLow = scratch[0];
  key.secHigh = scratch[1];
}

export const seconds = (): number => {
  // From 1970 to 2106 the high word is zero, and skipping it saves a conversion and a multiplication.
  return scratch[1] === 0 ? unsigned[0] : scratch[1] * 2 ** 32 + unsigned[0];
};

/** For a reading whose high word is zero. It keeps `read()` small enough to inline, which saves up to a quarter. */
export const secondsBefore2106 = (): number => unsigned[0];

export const nanosecondOfSecond = (): number => scratch[2];

/** Zero from 1970 to 2106. */
export const highWord = (): number => scratch[1];

/**
 * A time in milliseconds. The nearest double can be the start of the next millisecond, because today's wall time
 * comes in steps of 244 ns. Then this gives the double before that one.
 */
function toMs(sec: number, nsec: number): number {
  const ms = sec * 1000 + nsec * 1e-6;
  const roundedUp = floor(ms) > sec * 1000 + floor(nsec / 1e6);
  // This subtracts about the gap between two doubles, and so gives the one just below.
  return roundedUp ? ms - abs(ms) * 0.6 * Number.EPSILON : ms;
}

/**
 * The short way serves from 1970 to 2106, except in the last microsecond of a millisecond, where it could round up.
 * Multiplying by 1e-6 is faster than dividing, and still gives every whole millisecond exactly.
 */
export const milliseconds = (): number =>
  scratch[1] === 0 && ((scratch[2] % 1e6) | 0) < 999_000
    ? unsigned[0] * 1000 + scratch[2] * 1e-6
    : toMs(seconds(), scratch[2]);

/**
 * The same for a clock that counts from boot. For its first 97 days, which are 2^23 seconds, a double holds every
 * nanosecond and cannot round up. Leaving out the test for that saves a sixteenth of a coarse read.
 */
export const uptimeMilliseconds = (): number =>
  (scratch[1] | (scratch[0] >> 23)) === 0 ? scratch[0] * 1000 + scratch[2] * 1e-6 : milliseconds();

export const wholeMilliseconds = (): number => seconds() * 1000 + ((scratch[2] / 1e6) | 0);

export const microseconds = (): number => seconds() * 1e6 + ((scratch[2] / 1000) | 0);

/** Puts a time that libc did not give into the scratch timespec. */
export function setReading(sec: number, nsec: number): void {
  setField(scratch, SEC, sec);
  setField(scratch, NSEC, nsec);
}

export const copyReading = (to: TimespecWords): void => {
  to[0] = scratch[0];
  to[1] = scratch[1];
  to[2] = scratch[2];
  to[3] = scratch[3];
};

export const nanoseconds = (): bigint => (packNs(seconds(), scratch[2]) ? packedBigint() : toWideNs(scratch));

/** Nanoseconds from a start to the reading. Seconds are subtracted first, so that it is exact at any uptime. */
export const nsSince = (sec: number, nsec: number): number =>
  ((scratch[1] === 0 ? unsigned[0] : seconds()) - sec) * 1e9 + (scratch[2] - nsec);

/** Below 104 days the nanoseconds are exact, and dividing them cannot round up to a whole millisecond. */
export const msSince = (sec: number, nsec: number): number => {
  const secs = (scratch[1] === 0 ? unsigned[0] : seconds()) - sec;
  return abs(secs) < 9e6 ? (secs * 1e9 + (scratch[2] - nsec)) / 1e6 : toMs(secs, scratch[2] - nsec);
};
