import { outOfRange } from "../kernel/errors.js";
import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { checkFinite, wrongType } from "./arguments.js";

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

export function timeToNs(name: string, value: unknown): bigint {
  if (typeof value === "number" || typeof value === "bigint") return durationToNs(name, value);
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw outOfRange(`${name} is an invalid Date`);
    return BigInt(value.getTime()) * NS_PER_MS;
  }
  // By shape, so that a Temporal polyfill works too.
  const ns = (value as { epochNanoseconds?: unknown } | null | undefined)?.epochNanoseconds;
  if (typeof ns === "bigint") return ns;
  throw wrongType(name, "milliseconds (a number), nanoseconds (a bigint), a Date or a Temporal.Instant", value);
}
