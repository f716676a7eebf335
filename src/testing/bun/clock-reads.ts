// Hears of every reading of the runtime's clocks, which is the only way to notice a loop that polls one.

import type { Functions, Patches } from "./patches.js";

/** A plain function and not a proxy, because `spyOn(Date, "now")` has no effect on a proxy. */
function replaceDate(onRead: () => void): void {
  const RealDate = globalThis.Date;
  // biome-ignore lint/suspicious/noShadowRestrictedNames: snapshots print the name that a function was declared with
  function Date(...args: unknown[]): unknown {
    if (args.length === 0) onRead();
    if (!new.target) return RealDate();
    return Reflect.construct(RealDate, args, new.target === Date ? RealDate : new.target);
  }
  Object.defineProperties(Date, Object.getOwnPropertyDescriptors(RealDate));
  RealDate.prototype.constructor = Date;
  globalThis.Date = Date as unknown as DateConstructor;
}

/** Calls `onRead` before each reading, from now on. */
export function hearClockReads(patches: Patches, onRead: () => void): void {
  replaceDate(onRead);
  const readers: [owner: object | undefined, name: string][] = [
    [Date, "now"],
    [performance, "now"],
    [process.hrtime, "bigint"],
    [process, "hrtime"],
    [process, "uptime"],
    [Bun, "nanoseconds"],
    [(globalThis as { Temporal?: { Now: object } }).Temporal?.Now, "instant"],
  ];
  for (const [owner, name] of readers) {
    if (!owner) continue;
    patches.wrap(owner as Functions, name, (read, args) => {
      onRead();
      return read(...args);
    });
  }
}
