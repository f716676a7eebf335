// Hears of the readings of the runtime's clocks, to bring them up to date first, or to notice a loop that polls one.

import type { Patches } from "./patches.js";

/**
 * Calls `beforeRead` before each `new Date()`, for good. The class is replaced by a plain function and not by a proxy,
 * because `spyOn(Date, "now")` has no effect on a proxy.
 */
function hearNewDates(beforeRead: () => unknown): void {
  const RealDate = globalThis.Date;
  // biome-ignore lint/suspicious/noShadowRestrictedNames: snapshots print the name that a function was declared with
  function Date(...args: unknown[]): unknown {
    if (args.length === 0) beforeRead();
    if (!new.target) return RealDate();
    return Reflect.construct(RealDate, args, new.target === Date ? RealDate : new.target);
  }
  Object.defineProperties(Date, Object.getOwnPropertyDescriptors(RealDate));
  RealDate.prototype.constructor = Date;
  globalThis.Date = Date as unknown as DateConstructor;
}

function hear(patches: Patches, owner: object | undefined, names: readonly string[], onRead: () => void): void {
  for (const name of names) {
    patches.wrapUnlessMocked(owner, name, (read, args) => {
      onRead();
      return read(...args);
    });
  }
}

/** Calls `onRead` before each reading of the date, other than by `new Date()`. */
export function hearDateReads(patches: Patches, onRead: () => void): void {
  const { Temporal } = globalThis as { Temporal?: { Now: object } };
  hear(patches, Date, ["now"], onRead);
  hear(patches, Temporal?.Now, ["instant", "zonedDateTimeISO", "plainDateTimeISO", "plainTimeISO"], onRead);
}

/** Calls `onRead` before each reading of a steady clock. */
export function hearSteadyReads(patches: Patches, onRead: () => void): void {
  hear(patches, performance, ["now", "mark", "measure"], onRead);
  hear(patches, process.hrtime, ["bigint"], onRead);
  hear(patches, process, ["hrtime", "uptime"], onRead);
  hear(patches, Bun, ["nanoseconds"], onRead);
}

/**
 * Hears of every reading, for good. The three commonest call `beforeQuickRead` instead of `onRead`, and without a proxy.
 * It returns the nanoseconds by which it has left Bun's clock behind.
 */
export function hearAllReads(patches: Patches, onRead: () => void, beforeQuickRead: () => number): void {
  const [dateNow, performanceNow] = [Date.now, performance.now.bind(performance)];
  hearNewDates(beforeQuickRead);
  hearDateReads(patches, onRead);
  hearSteadyReads(patches, onRead);
  Date.now = function now() {
    beforeQuickRead();
    return dateNow();
  };
  performance.now = function now() {
    const behindNs = beforeQuickRead();
    return performanceNow() + behindNs / 1e6;
  };
}

/**
 * Stands in for `hearNewDates` in a fake that ends. A program can have kept the class `Date` from before, and compare
 * with it, so the class must stay. But a loop that polls `new Date()` also has to look at each date that it makes.
 */
export function hearDateUses(patches: Patches, onRead: () => void): void {
  hear(patches, Date.prototype, ["getTime", "valueOf", "toISOString"], onRead);
}
