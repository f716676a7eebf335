// Checks on what callers pass: TypeError for the wrong kind of value, RangeError for a wrong value of the right kind.

import { invalidType, outOfRange } from "../kernel/errors.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { isFinite: isFiniteNumber, isInteger } = Number;
const { keys } = Object;
const { toString: tagOf } = Object.prototype;

export const INT32_MAX = 2 ** 31 - 1;

/** Names a value for an error message without running any of its code. */
export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return ArrayBuffer.isView(value) ? tagOf.call(value).slice(8, -1) : "an object";
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return invalidType(`${name} must be ${expected}, got ${describe(value)}`);
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== "number") throw wrongType(name, "a number", value);
  if (isInteger(value) && value >= min && value <= max) return value;
  throw outOfRange(`${name} must be an integer from ${min} to ${max}, got ${value}`);
}

export function checkSafeInteger(name: string, value: unknown): number {
  return checkInteger(name, value, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
}

/** For a C `int`, which FFI would otherwise wrap around without a word. */
export function checkInt32(name: string, value: unknown): number {
  return checkInteger(name, value, -INT32_MAX - 1, INT32_MAX);
}

export function checkFinite(name: string, value: unknown): number {
  if (typeof value !== "number") throw wrongType(name, "a number", value);
  if (!isFiniteNumber(value)) throw outOfRange(`${name} must be finite, got ${value}`);
  return value;
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value !== "boolean") throw wrongType(name, "a boolean", value);
  return value;
}

/** The option that a value is meant for, if it is a signal or a clock. */
function optionFor(value: object): string | undefined {
  if ("aborted" in value) return "signal";
  return "resolution" in value ? "clock" : undefined;
}

/** An object of a built-in class counts as options only if it has a known option, as a Request has `signal`. */
function canBeOptions(value: object, known: readonly PropertyKey[]): boolean {
  if (Symbol.iterator in value || optionFor(value)) return false;
  return tagOf.call(value) === "[object Object]" || known.some((key) => key in value);
}

/**
 * A misspelt option, or a signal passed in place of `{ signal }`, would otherwise select a default unnoticed. `call` is
 * how the function is written, such as "sleep(duration, options)", for the error to show.
 */
export function checkOptions<Options extends object>(
  options: Options,
  known: readonly (keyof Options)[],
  call = "options",
): Options {
  if (typeof options !== "object" || options === null) throw wrongType("options", "an object", options);
  if (!canBeOptions(options, known)) {
    const meant = optionFor(options);
    const names = known.includes(meant as keyof Options) ? meant : known.join(", ");
    const got = meant ? `a ${meant}` : tagOf.call(options).slice(8, -1);
    throw invalidType(`options must be a plain object, got ${got}; write ${call.replace("options", `{ ${names} }`)}`);
  }
  for (const key of keys(options)) {
    if (!known.includes(key as keyof Options))
      throw invalidType(`unknown option "${key}"; the options are ${known.join(", ")}`);
  }
  return options;
}
