import { outOfRange } from "../kernel/errors.js";
import { NS_PER_MS, splitNs } from "../kernel/nanoseconds.js";
import { checkFinite, INT32_MAX, wrongType } from "./arguments.js";

/** Milliseconds as a `number` (fractions allowed), or nanoseconds as a `bigint`. */
export type Duration = number | bigint;

/** A reading of a clock in the units of `Duration`; on the wall clock also a `Date` or a `Temporal.Instant`. */
export type Time = Duration | Date | { readonly epochNanoseconds: bigint };

export function durationToNs(name: string, value: unknown): bigint {
  if (typeof value === "bigint") return value;
  if (typeof value !== "number") throw wrongType(name, "milliseconds (a number) or nanoseconds (a bigint)", value);
  // The whole part is converted apart: epoch milliseconds times a million do not fit a double.
  const whole = Math.trunc(checkFinite(name, value));
  return BigInt(whole) * NS_PER_MS + BigInt(Math.round((value - whole) * 1e6));
}

/** Not by `instanceof`, which fails for another realm's Date, and for a true one while the global is a fake. */
function msOfDate(value: unknown): number | undefined {
  try {
    return Date.prototype.getTime.call(value);
  } catch {
    return undefined;
  }
}

export function timeToNs(name: string, value: unknown): bigint {
  if (typeof value === "number" || typeof value === "bigint") return durationToNs(name, value);
  // By shape, so that a Temporal polyfill works too.
  const ns = (value as { epochNanoseconds?: unknown } | null | undefined)?.epochNanoseconds;
  if (typeof ns === "bigint") return ns;
  const ms = msOfDate(value);
  if (Number.isNaN(ms)) throw outOfRange(`${name} is an invalid Date`);
  if (ms !== undefined) return BigInt(ms) * NS_PER_MS;
  throw wrongType(name, "milliseconds (a number), nanoseconds (a bigint), a Date or a Temporal.Instant", value);
}

/** The same duration as `durationToNs` gives, as two numbers that add up to it. Usually no bigint is made. */
export function splitDuration(name: string, value: unknown): [sec: number, nsec: number] {
  if (typeof value !== "number" || !(value >= 0 && value <= INT32_MAX)) return splitNs(durationToNs(name, value));
  const whole = value | 0;
  return [(whole / 1000) | 0, (whole % 1000) * 1e6 + Math.round((value - whole) * 1e6)];
}
