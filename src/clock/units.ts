import { outOfRange, undefinedIfThrows } from "../kernel/errors.js";
import { joinNs, NS_PER_MS, splitNs } from "../kernel/nanoseconds.js";
import { checkFinite, checkInteger, checkSafeInteger, INT32_MAX, wrongType } from "./arguments.js";
import { isReading, type Reading } from "./timespec.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { round, trunc } = Math;

/**
 * Milliseconds as a `number` (fractions allowed), or nanoseconds as a `bigint`. Any plain number fits. The `unit`
 * exists only in the type, to refuse the nanoseconds of a stopwatch or a counter, which are numbers too.
 */
export type Duration = (number & { readonly unit?: "milliseconds" }) | bigint;

/**
 * A time that is given as an object. A `Date` or a `Temporal.Instant` is always in UTC; `{ sec, nsec }` can be of any
 * clock.
 */
export type TimeObject = Reading | Date | { readonly epochNanoseconds: bigint };

/**
 * A reading of a clock: in the units of `Duration`, or as `{ sec, nsec }`. On the wall clock it can also be a `Date`
 * or a `Temporal.Instant`.
 */
export type Time = Duration | TimeObject;

export function durationToNs(name: string, value: unknown): bigint {
  if (typeof value === "bigint") return value;
  if (typeof value !== "number") throw wrongType(name, "milliseconds (a number) or nanoseconds (a bigint)", value);
  // Whole milliseconds and the fraction are converted separately: today's time in nanoseconds is too large for a
  // number.
  const whole = trunc(checkFinite(name, value));
  return BigInt(whole) * NS_PER_MS + BigInt(round((value - whole) * 1e6));
}

/**
 * Undefined for anything but a Date. `instanceof` would miss one from another realm, such as node:vm's, and a real one
 * while the global class is a fake.
 */
const msOfDate = (value: unknown): number | undefined => undefinedIfThrows(() => Date.prototype.getTime.call(value));

/** Nanoseconds for a `TimeObject`, and undefined for anything else. */
export function timeObjectToNs(name: string, value: unknown): bigint | undefined {
  if (isReading(value))
    return joinNs(checkSafeInteger("sec", value.sec), checkInteger("nsec", value.nsec, 0, 999_999_999));
  // An Instant is known by its shape, so that a Temporal polyfill works too.
  const ns = (value as { epochNanoseconds?: unknown } | null | undefined)?.epochNanoseconds;
  if (typeof ns === "bigint") return ns;
  const ms = msOfDate(value);
  if (Number.isNaN(ms)) throw outOfRange(`${name} is an invalid Date`);
  return ms === undefined ? undefined : BigInt(ms) * NS_PER_MS;
}

/** How error messages list the kinds of `TimeObject`. */
export const TIME_OBJECTS = "{ sec, nsec }, a Date or a Temporal.Instant";

export function timeToNs(name: string, value: unknown): bigint {
  if (typeof value === "number" || typeof value === "bigint") return durationToNs(name, value);
  const ns = timeObjectToNs(name, value);
  if (ns === undefined)
    throw wrongType(name, `milliseconds (a number), nanoseconds (a bigint), ${TIME_OBJECTS}`, value);
  return ns;
}

/** The same duration as `durationToNs` gives, as seconds and nanoseconds. For the usual ones it makes no bigint. */
export function splitDuration(name: string, value: unknown): [sec: number, nsec: number] {
  if (typeof value !== "number" || !(value >= 0 && value <= INT32_MAX)) return splitNs(durationToNs(name, value));
  const whole = value | 0;
  return [(whole / 1000) | 0, (whole % 1000) * 1e6 + round((value - whole) * 1e6)];
}
