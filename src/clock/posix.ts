// The man pages' calls, one to one. Arguments are checked only as far as C's types go; the kernel judges the rest.

import type { ClockRef } from "../kernel/contract.js";
import { outOfRange, required } from "../kernel/errors.js";
import { scratch, toNs } from "../kernel/timespec.js";
import { TIMEX_FIELDS, TIMEX_LAYOUT, type Timex, type TimexResult, timex } from "../kernel/timex.js";
import { activeKernel, otherClocks, platform, refForId } from "../os/seam.js";
import { checkInt32, checkInteger, checkOptions, checkSafeInteger, INT32_MAX } from "./arguments.js";
import { processCpuClock } from "./cpu.js";
import { type Reading, type Timespec, takeReading, viewOf, wordsOf, wordsToRead } from "./timespec.js";

/** The id of `realtime`. */
export const CLOCK_REALTIME: number = platform.ids.realtime;
/** The id of `realtimeCoarse`. */
export const CLOCK_REALTIME_COARSE: number = platform.ids.realtimeCoarse;
/** The id of `realtimeAlarm`. */
export const CLOCK_REALTIME_ALARM: number = platform.ids.realtimeAlarm;
/** The id of `tai`. */
export const CLOCK_TAI: number = platform.ids.tai;
/** The id of `monotonic`. */
export const CLOCK_MONOTONIC: number = platform.ids.monotonic;
/** The id of `monotonicCoarse`. */
export const CLOCK_MONOTONIC_COARSE: number = platform.ids.monotonicCoarse;
/** The id of `monotonicRaw`. */
export const CLOCK_MONOTONIC_RAW: number = platform.ids.monotonicRaw;
/** The id of `boottime`. */
export const CLOCK_BOOTTIME: number = platform.ids.boottime;
/** The id of `boottimeAlarm`. */
export const CLOCK_BOOTTIME_ALARM: number = platform.ids.boottimeAlarm;
/** The id of `processCpu`. */
export const CLOCK_PROCESS_CPUTIME_ID: number = platform.ids.processCpu;
/** The id of `threadCpu`. */
export const CLOCK_THREAD_CPUTIME_ID: number = platform.ids.threadCpu;

function clockFor(id: unknown): ClockRef {
  return refForId(checkInt32("id", id));
}

/**
 * Reads a clock into `ts`. See `man 2 clock_gettime`.
 *
 * @throws `ClockError` with the system's errno, such as `EINVAL` for an id that no clock has.
 * @example
 * ```ts
 * import { CLOCK_MONOTONIC, clock_gettime, Timespec } from "bun-clock/posix";
 *
 * const ts = new Timespec();
 * clock_gettime(CLOCK_MONOTONIC, ts);
 * console.log(ts.sec, ts.nsec);
 * ```
 */
export function clock_gettime(id: number, ts: Timespec): void {
  const clock = clockFor(id);
  const view = viewOf("ts", ts);
  activeKernel().gettime(clock, view ?? scratch);
  if (view === undefined) takeReading(ts);
}

/**
 * Reads a clock's resolution into `ts`; with null it only checks the id. See `man 2 clock_getres`.
 *
 * @throws `ClockError`, as `clock_gettime` does.
 * @example
 * ```ts
 * import { CLOCK_MONOTONIC_COARSE, clock_getres, Timespec } from "bun-clock/posix";
 *
 * const tick = new Timespec();
 * clock_getres(CLOCK_MONOTONIC_COARSE, tick);
 * console.log(tick.toNs());
 * ```
 */
export function clock_getres(id: number, ts: Timespec | null): void {
  const clock = clockFor(id);
  if (ts !== null) viewOf("ts", ts);
  // macOS writes through a null pointer, so libc always gets memory.
  activeKernel().getres(clock, scratch);
  if (ts !== null) takeReading(ts);
}

/**
 * Sets a clock. See `man 2 clock_settime`.
 *
 * @throws `ClockError`: `EPERM` without `CAP_SYS_TIME`, and `EINVAL` for an invalid time or a clock that cannot be set.
 * @example
 * ```ts
 * import { CLOCK_REALTIME, clock_settime } from "bun-clock/posix";
 *
 * clock_settime(CLOCK_REALTIME, { sec: 1_900_000_000, nsec: 0 });
 * ```
 */
export function clock_settime(id: number, ts: Reading): void {
  const clock = clockFor(id);
  const time = wordsToRead("ts", ts);
  required(activeKernel(), "settime", "clock_settime", clock.name)(clock, time);
}

/**
 * Blocks for `request`, or until it with `TIMER_ABSTIME`. See `man 2 clock_nanosleep`.
 *
 * @throws `ClockError`: `EINVAL` for an invalid time, and `EINTR` when a signal arrives. A relative sleep then leaves
 * the time left in `remain`.
 * @example
 * ```ts
 * import { CLOCK_MONOTONIC, clock_nanosleep } from "bun-clock/posix";
 *
 * clock_nanosleep(CLOCK_MONOTONIC, 0, { sec: 0, nsec: 250_000 });
 * ```
 */
export function clock_nanosleep(id: number, flags: number, request: Reading, remain: Timespec | null = null): void {
  const clock = clockFor(id);
  checkInt32("flags", flags);
  const time = wordsToRead("request", request);
  const left = remain === null ? null : wordsOf("remain", remain);
  const before = left && toNs(left);
  try {
    activeKernel().nanosleep(clock, flags, time, left);
  } catch (error) {
    // Unless `remain` is a view, `left` is only a copy of it. So pass on whatever the kernel has written there.
    if (remain && left && toNs(left) !== before) {
      scratch.set(left);
      takeReading(remain);
    }
    throw error;
  }
}

/**
 * Sets the fields that `request.modes` names, and returns the whole struct with the clock's `state`.
 * Missing fields are zero, so without a request it only reads. See `man 2 adjtimex`.
 *
 * @throws `ClockError`: `EPERM` for a change without `CAP_SYS_TIME`, and `ENOTSUP` off Linux.
 * @example
 * ```ts
 * import { CLOCK_REALTIME, clock_adjtime, STA_UNSYNC } from "bun-clock/posix";
 *
 * const { status } = clock_adjtime(CLOCK_REALTIME);
 * console.log(status & STA_UNSYNC ? "not synchronized" : "synchronized");
 * ```
 */
export function clock_adjtime(id: number, request: Partial<TimexResult> = {}): TimexResult {
  const clock = clockFor(id);
  const given: Partial<Timex> = { ...checkOptions(request, [...TIMEX_FIELDS, "state"]) };
  for (const field of TIMEX_FIELDS) {
    const check = TIMEX_LAYOUT[field][1] === 4 ? checkInt32 : checkSafeInteger;
    if (given[field] !== undefined) check(field, given[field]);
  }
  return required(activeKernel(), "adjtime", "clock_adjtime", clock.name)(clock, timex(given));
}

/**
 * The id of a process's CPU clock; 0 means this process. See `man 3 clock_getcpuclockid`.
 *
 * @throws `ClockError`: `ESRCH` when there is no such process, and `ENOTSUP` off Linux.
 * @example
 * ```ts
 * import { clock_getcpuclockid, clock_gettime, Timespec } from "bun-clock/posix";
 *
 * const used = new Timespec();
 * clock_gettime(clock_getcpuclockid(process.pid), used);
 * ```
 */
export function clock_getcpuclockid(pid: number): number {
  return processCpuClock(pid).id;
}

/**
 * The clock id of an open clock device: C's `FD_TO_CLOCKID`.
 *
 * @throws `RangeError` for a number that cannot be a descriptor, and `ClockError` with `ENOTSUP` off Linux.
 */
export function fdToClockId(fd: number): number {
  checkInteger("fd", fd, 0, INT32_MAX);
  return otherClocks("FD_TO_CLOCKID", `descriptor ${fd}`).fdToClockId(fd);
}

/**
 * The descriptor behind a device's clock id: C's `CLOCKID_TO_FD`.
 *
 * @throws `RangeError` for the id of any other clock, and `ClockError` with `ENOTSUP` off Linux.
 */
export function clockIdToFd(id: number): number {
  const fd = otherClocks("CLOCKID_TO_FD", clockFor(id).name).clockIdToFd(id);
  if (fd === undefined) throw outOfRange(`${id} is not the id of a clock device`);
  return fd;
}
