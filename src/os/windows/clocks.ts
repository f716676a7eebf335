// Windows' clocks, mapped by meaning. They all count in units of 100 ns.

import { type Pointer, ptr } from "bun:ffi";
import type { ClockKey, ClockRef, Clocks } from "../../kernel/contract.js";
import { refusal } from "../../kernel/errors.js";
import { kernelError } from "../../kernel/explain.js";
import { LINUX_IDS } from "../../kernel/kinds.js";
import { lazy } from "../../kernel/lazy.js";
import { fromNs, NSEC, SEC, scratch, setField, type TimespecWords } from "../../kernel/timespec.js";
import { find } from "./kernel32.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { floor } = Math;

const UNITS_PER_SEC = 1e7;
const SECONDS_FROM_1601_TO_1970 = 11_644_473_600;
/** Windows' longest tick, for when it does not say. */
const LONGEST_TICK_UNITS = 156_250;

// Room for four 64-bit results. Sharing it is safe, because each is converted at once. So is keeping its address:
// the buffer is explicit, private to this module and never detached.
const results = new Uint32Array(new ArrayBuffer(32)) as Uint32Array & Record<0 | 1 | 2 | 4 | 5 | 6 | 7, number>;
const [first, second, third, fourth] = [0, 8, 16, 24].map((offset) => ptr(results, offset)) as [
  Pointer,
  Pointer,
  Pointer,
  Pointer,
];

interface Source {
  /** False when the call failed. */
  read(out: TimespecWords): boolean;
  /** Whether it moves only with the system's tick. */
  readonly isCoarse: boolean;
}

/**
 * Turns a 64-bit count of units into a timespec without a bigint. One step of the high word is 2^32 units, which is
 * 429 seconds and 4,967,296 units. With the whole seconds set apart, the rest is small enough to be exact as a number.
 */
function store(out: TimespecWords, high: number, low: number, originSec: number): true {
  const rest = high * 4_967_296 + low;
  const sec = floor(rest / UNITS_PER_SEC);
  setField(out, SEC, high * 429 + sec - originSec);
  setField(out, NSEC, (rest - sec * UNITS_PER_SEC) * 100);
  return true;
}

/** A clock whose function writes one 64-bit count. None of these functions can fail. */
function count(name: string, isCoarse: boolean, originSec = 0): Source | undefined {
  const query = find(name, { args: ["ptr"], returns: "void" });
  return (
    query && {
      isCoarse,
      read(out) {
        query(first);
        return store(out, results[1], results[0], originSec);
      },
    }
  );
}

function tickCount(): Source | undefined {
  // The result is no pointer, but declaring it as one makes FFI return a number instead of a bigint.
  const query = find("GetTickCount64", { args: [], returns: "ptr" });
  return (
    query && {
      isCoarse: true,
      read(out) {
        const units = Number(query()) * 10_000;
        return store(out, floor(units / 2 ** 32), units >>> 0, 0);
      },
    }
  );
}

/** CPU time is the sum of kernel time and user time, which are the last two of the function's four results. */
function cpuTime(name: string, pseudoHandle: number): Source | undefined {
  const query = find(name, { args: ["i64", "ptr", "ptr", "ptr", "ptr"], returns: "i32" });
  return (
    query && {
      isCoarse: true,
      read: (out) =>
        query(pseudoHandle, first, second, third, fourth) !== 0 &&
        store(out, results[5] + results[7], results[4] + results[6], 0),
    }
  );
}

const getAdjustment = lazy(() => find("GetSystemTimeAdjustment", { args: ["ptr", "ptr", "ptr"], returns: "i32" }));

/** How many units a tick lasts, and how many the wall clock gains in one. This only reads. */
function tickUnits(): { readonly length: number; readonly gain: number } {
  const hasAnswered = getAdjustment()?.(first, second, third);
  const [gain, length, isOff] = [results[0], results[2], results[4]];
  if (!hasAnswered || length === 0) return { length: LONGEST_TICK_UNITS, gain: LONGEST_TICK_UNITS };
  return { length, gain: isOff ? length : gain };
}

/** How much faster than true time the time service is running the wall clock now: 0.5 is half as fast again. */
export function wallClockSlew(): number {
  const { length, gain } = tickUnits();
  return gain / length - 1;
}

/** Where the precise function is missing, a coarser one with the same meaning stands in. */
function findSources(): Partial<Record<ClockKey, Source | undefined>> {
  const realtimeCoarse = count("GetSystemTimeAsFileTime", true, SECONDS_FROM_1601_TO_1970);
  // Not QueryPerformanceCounter, which goes on counting during sleep.
  const monotonicCoarse = count("QueryUnbiasedInterruptTime", true);
  const monotonic = count("QueryUnbiasedInterruptTimePrecise", false) ?? monotonicCoarse;
  return {
    realtime: count("GetSystemTimePreciseAsFileTime", false, SECONDS_FROM_1601_TO_1970) ?? realtimeCoarse,
    realtimeCoarse,
    monotonic,
    monotonicCoarse,
    // The time service never adjusts interrupt time, so it is raw already.
    monotonicRaw: monotonic,
    boottime: count("QueryInterruptTimePrecise", false) ?? count("QueryInterruptTime", true) ?? tickCount(),
    // -1 and -2 are the fixed handles that mean "this process" and "this thread".
    processCpu: cpuTime("GetProcessTimes", -1),
    threadCpu: cpuTime("GetThreadTimes", -2),
  };
}

export function createClocks(): Clocks {
  const byKind = findSources();
  const byId: (Source | undefined)[] = [];
  for (const [kind, id] of Object.entries(LINUX_IDS)) byId[id] = byKind[kind as ClockKey];

  function sourceOf(syscall: string, clock: ClockRef): Source {
    if (clock.kind === "unknown") throw kernelError("EINVAL", syscall, clock);
    const source = byId[clock.id];
    if (source) return source;
    const why =
      clock.kind in byKind
        ? "this Windows lacks the function that reads it"
        : "Windows has no such clock; use realtime or boottime";
    throw refusal("ENOTSUP", syscall, clock.name, `not available, because ${why}`);
  }

  return {
    ids: LINUX_IDS,
    read: (id, out) => (byId[id]?.read(out as TimespecWords) ? 0 : -1),
    scratchHandle: scratch,

    gettime(clock, out) {
      if (!sourceOf("clock_gettime", clock).read(out))
        throw refusal("EIO", "clock_gettime", clock.name, "Windows refused to give this CPU time");
    },

    getres: (clock, out) =>
      void fromNs(BigInt(sourceOf("clock_getres", clock).isCoarse ? tickUnits().length : 1) * 100n, out),
  };
}
