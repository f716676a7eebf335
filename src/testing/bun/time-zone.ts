import { setTimeZone } from "bun:jsc";
import { wrongType } from "../../clock/arguments.js";
import { outOfRange, undefinedIfThrows } from "../../kernel/errors.js";
import { getOwnPropertyNames, getProperty, hasOwn, stringify } from "./built-ins.js";
import type { Patches } from "./patches.js";

const { DateTimeFormat } = Intl;

/** The zone's name as Bun takes it. An offset such as "+05:30" is a zone to `Intl`, but `Date` cannot be put in it. */
export function checkTimeZone(timeZone: unknown): string {
  if (typeof timeZone !== "string") throw wrongType("timeZone", "a string", timeZone);
  const name = undefinedIfThrows(() => new DateTimeFormat("en", { timeZone }).resolvedOptions().timeZone);
  if (name && /^[A-Za-z]/.test(name)) return name;
  throw outOfRange(`timeZone must be the name of a zone, such as "Asia/Tokyo", got ${stringify(timeZone)}`);
}

/**
 * Without arguments, these methods use a formatter that Bun makes once and keeps, in the zone of that first use. Given
 * options, even empty ones, they make a new one. So inside a fake's zone the kept one is neither used nor made.
 */
function bypassKeptFormatters(patches: Patches): void {
  const { Temporal = {} } = globalThis as { Temporal?: object };
  const classes = [Date, ...getOwnPropertyNames(Temporal).map((name) => getProperty(Temporal, name))];
  for (const { prototype } of classes) {
    for (const name of ["toLocaleString", "toLocaleDateString", "toLocaleTimeString"])
      if (prototype && hasOwn(prototype, name))
        patches.wrapUnlessMocked(prototype, name, (format, [locales, options = {}]) => format(locales, options));
  }
}

/** Puts the process in a zone, until the function that this returns is called. `patches` must be undone then too. */
export function enterTimeZone(patches: Patches, name: string): () => void {
  const before = new DateTimeFormat("en").resolvedOptions().timeZone;
  bypassKeptFormatters(patches);
  setTimeZone(name);
  return () => void setTimeZone(before);
}
