// The layout of `struct timespec` on every target that Bun has: two little-endian 64-bit integers.

import type { ClockRef, Kernel } from "./kernel.js";

/** A timespec as 32-bit words (seconds low, seconds high, nanoseconds low, high), which JS reads without a bigint. */
export type TimespecWords = Int32Array & { 0: number; 1: number; 2: number; 3: number };

export const TIMESPEC_BYTES = 16;
export const NS_PER_SEC = 1_000_000_000n;
export const NS_PER_MS = 1_000_000n;
export const INT64_MAX = 0x7fff_ffff_ffff_ffffn;

/** Always over an explicit buffer: the storage of a small typed array that has none can move under a pointer. */
export function timespecWords(buffer: ArrayBufferLike = new ArrayBuffer(TIMESPEC_BYTES), offset = 0): TimespecWords {
  return new Int32Array(buffer, offset, 4) as TimespecWords;
}

/**
 * Where readings land. Sharing it is safe: each thread has its own copy of this module, and every user converts
 * the reading before it calls anything that could read a clock.
 */
export const scratch: TimespecWords = timespecWords();

/** The 64-bit field that starts at a word, as the nearest number. */
export function getField(words: TimespecWords, word: 0 | 2): number {
  return words[word === 0 ? 1 : 3] * 2 ** 32 + (words[word] >>> 0);
}

export function setField(words: TimespecWords, word: 0 | 2, safeInteger: number): void {
  words[word] = safeInteger;
  words[word + 1] = Math.floor(safeInteger / 2 ** 32);
}

export function toNs(words: TimespecWords): bigint {
  const sec = (BigInt(words[1]) << 32n) + BigInt(words[0] >>> 0);
  const nsec = words[3] === 0 ? BigInt(words[2] >>> 0) : (BigInt(words[3]) << 32n) + BigInt(words[2] >>> 0);
  return sec * NS_PER_SEC + nsec;
}

/** Division towards the past, so that a time before 1970 has a positive remainder as in C's timespec. */
export function floorDiv(value: bigint, divisor: bigint): bigint {
  const quotient = value / divisor;
  return quotient * divisor > value ? quotient - 1n : quotient;
}

/** Seconds and nanoseconds as numbers, for arithmetic that must not allocate. */
export function splitNs(ns: bigint): [sec: number, nsec: number] {
  const sec = floorDiv(ns, NS_PER_SEC);
  return [Number(sec), Number(ns - sec * NS_PER_SEC)];
}

export function clamp(value: bigint, min: bigint, max: bigint): bigint {
  if (value < min) return min;
  return value <= max ? value : max;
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

/** A reading in nanoseconds from one particular kernel, whichever is installed. */
export function readNs(kernel: Kernel, clock: ClockRef): bigint {
  kernel.gettime(clock, scratch);
  return toNs(scratch);
}
