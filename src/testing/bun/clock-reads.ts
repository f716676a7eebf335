// Intercepts reads of `Date`, `performance.now` and the runtime's other clocks. Fast-forward brings the clocks up to
// date first, and exact time notices a loop that polls one.

import {
  construct,
  defineProperties,
  defineProperty,
  getOwnPropertyDescriptors,
  getProperty,
  getPrototypeOf,
} from "./built-ins.js";
import type { Patches } from "./patches.js";

/**
 * Calls `beforeRead` before each `new Date()`, for good. The class is replaced by a plain function and not by a proxy,
 * because `spyOn(Date, "now")` has no effect on a proxy.
 */
function interceptNewDates(beforeRead: () => unknown): void {
  const RealDate = globalThis.Date;
  // biome-ignore lint/suspicious/noShadowRestrictedNames: snapshots print the name that a function was declared with
  function Date(...args: unknown[]): unknown {
    if (args.length === 0) beforeRead();
    if (!new.target) return RealDate();
    return construct(RealDate, args, new.target === Date ? RealDate : new.target);
  }
  defineProperties(Date, getOwnPropertyDescriptors(RealDate));
  RealDate.prototype.constructor = Date;
  globalThis.Date = Date as unknown as DateConstructor;
}

function intercept(patches: Patches, owner: object | undefined, names: readonly string[], onRead: () => void): void {
  for (const name of names) {
    patches.wrapUnlessMocked(owner, name, (read, args) => {
      onRead();
      return read(...args);
    });
  }
}

/** Calls `onRead` before each reading of the date, other than by `new Date()`. */
export function interceptDateReads(patches: Patches, onRead: () => void): void {
  const { Temporal } = globalThis as { Temporal?: { Now: object } };
  intercept(patches, Date, ["now"], onRead);
  intercept(patches, Temporal?.Now, ["instant", "zonedDateTimeISO", "plainDateTimeISO", "plainTimeISO"], onRead);
}

/** Calls `onRead` before each reading of a steady clock. */
export function interceptSteadyReads(patches: Patches, onRead: () => void): void {
  intercept(patches, performance, ["now", "mark", "measure"], onRead);
  intercept(patches, process.hrtime, ["bigint"], onRead);
  intercept(patches, process, ["hrtime", "uptime"], onRead);
  intercept(patches, Bun, ["nanoseconds"], onRead);
}

/**
 * Intercepts every read, for good. `Date.now()`, `new Date()` and `performance.now()` call `beforeQuickRead` instead of
 * `onRead`, and have no proxy. That function returns the nanoseconds to add to Bun's `performance.now()`.
 */
export function interceptAllReads(patches: Patches, onRead: () => void, beforeQuickRead: () => number): void {
  const [dateNow, performanceNow] = [Date.now, performance.now.bind(performance)];
  interceptNewDates(beforeQuickRead);
  interceptDateReads(patches, onRead);
  interceptSteadyReads(patches, onRead);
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
 * After a skip, our `performance.now()` is ahead of Bun's by `leadNs`. This moves `performance.timeOrigin` back by as
 * much, so that the two still add up to the date. It is never undone.
 */
export function moveTimeOriginBack(leadNs: () => number): void {
  const prototype = getPrototypeOf(performance);
  // Bun 1.4.0 has a fixed value, where later versions have a getter on the prototype.
  const { timeOrigin: fixed } = performance;
  const get = (): number => (getProperty(prototype, "timeOrigin", performance) ?? fixed) - leadNs() / 1e6;
  defineProperty(performance, "timeOrigin", { get, configurable: true });
}

/**
 * Stands in for `interceptNewDates` under one test's fake. There the class `Date` cannot be replaced, because the
 * program may have kept it from before. But a loop that polls `new Date()` must also read each date that it makes, and
 * that can be intercepted.
 */
export function interceptDateUses(patches: Patches, onRead: () => void): void {
  intercept(patches, Date.prototype, ["getTime", "valueOf", "toISOString"], onRead);
}
