// A bare number does not say which clock it is a reading of, or whether it is a reading at all. A wrong guess would
// hang or end at once, so these rules place it by its size, and refuse what fits nowhere. All times are in seconds.

import { describe } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import { realtime } from "../clock/named.js";
import { type ClockSource, loadFrom, sourceOf } from "../clock/source.js";
import { outOfRange } from "../kernel/errors.js";
import { isWall } from "../kernel/kinds.js";
import { readNs } from "../kernel/read-ns.js";
import { seconds } from "../kernel/timespec.js";
import { named, platform } from "../os/seam.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { abs, min } = Math;

const MINUTE = 60;
const WEEK = 7 * 86_400;
const YEAR = 365 * 86_400;
const DECADES = 20 * YEAR;
const START_OF_1980 = 315_532_800;
const START_OF_2000 = 946_684_800;

/** What `monotonic` read when the process began. In a Worker, Bun's `uptime` counts from the Worker's start. */
const startedAt = Number(readNs(platform, named.monotonic)) / 1e9 - process.uptime();

function currentDate(): number {
  loadFrom(sourceOf(realtime));
  return seconds();
}

/** A clock of `createFakeTime` has a date of its own, and the caller could have read that one or the global one. */
function datesBeside(source: ClockSource): number[] {
  return source.global ? [currentDate()] : [currentDate(), Number(readNs(source.kernel(), named.realtime)) / 1e9];
}

/** Whether a deadline looks like a result of `realtime.us()`. As milliseconds, that is over 50,000 years away. */
const isInMicroseconds = (sec: number): boolean => sec > 1000 * START_OF_2000 && abs(sec / 1000 - currentDate()) < YEAR;

/** `time` is a reading as it was given, and `sec` the same in seconds. */
function likelyCause(time: unknown, sec: number): string {
  const unit = typeof time === "bigint" ? "nanoseconds" : "milliseconds";
  if (typeof time === "number" && abs(time - currentDate()) < 10 * YEAR)
    return "seconds since 1970, but a number is milliseconds";
  if (isInMicroseconds(sec)) return "microseconds since 1970, but a number is milliseconds";
  if (sec >= START_OF_1980) return "a date from over a year ago";
  const builtIn = typeof time === "number" ? "performance.now()" : "process.hrtime";
  return `a duration in ${unit}, or a reading of ${builtIn} or of another clock`;
}

/** Whether a reading with no `clock` is a deadline on `monotonic`, which reads `now`. */
export function isOnMonotonic(sec: number, now: number): boolean {
  return sec <= 0 || (sec >= min(startedAt, now) - MINUTE && sec <= now + WEEK);
}

/** The clock of a reading that has no `clock` and is not on `monotonic`. Throws unless it is a date. */
export function wallClockFor(name: string, time: unknown, sec: number): Clock {
  if (sec >= currentDate() - YEAR && !isInMicroseconds(sec)) return realtime;
  throw outOfRange(
    `${name} is neither a date nor a reading of monotonic up to a week ahead: ${describe(time)} looks like ${likelyCause(time, sec)}. If it is meant, say which clock it is a reading of with { clock }`,
  );
}

/** Throws for a date on a steady clock, or for what is no date on a wall clock. `now` is that clock's own reading. */
export function checkNamedClock(name: string, time: unknown, sec: number, now: number, source: ClockSource): void {
  if (abs(sec - now) < DECADES) return;
  const { kind, name: clockName } = source.ref;
  if (isWall(kind)) {
    if (sec > 0 && sec < START_OF_1980)
      throw outOfRange(
        `${name} is before 1980 on ${clockName}: ${describe(time)} looks like ${likelyCause(time, sec)}`,
      );
  } else if (datesBeside(source).some((date) => abs(sec - date) < YEAR)) {
    throw outOfRange(`${name} looks like a date, which ${clockName} does not count; use { clock: realtime }`);
  }
}

/** Throws for a duration that is close to the date. Near 1970 ordinary ones are, so a date before 2000 is exempt. */
export function checkNotADate(name: string, sec: number, source: ClockSource): void {
  if (sec < START_OF_2000 - YEAR) return;
  if (datesBeside(source).some((date) => date >= START_OF_2000 && abs(sec - date) < YEAR))
    throw outOfRange(
      `${name} looks like a date, and would last for decades; for a deadline use sleepUntil, deadlineSignal or ticks' start`,
    );
}
