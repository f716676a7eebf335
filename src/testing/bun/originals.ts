// Bun's own functions, taken when this module loads, because `bun-clock/testing/auto` and others replace them.

import { jest, setSystemTime } from "bun:test";
import { NS_PER_MS } from "../../kernel/nanoseconds.js";
import { readNs } from "../../kernel/read-ns.js";
import { unfaked } from "../../os/event-loop.js";
import { named, platform } from "../../os/seam.js";

export const bunTest: typeof jest = { ...jest, setSystemTime };
export const dateNow: () => number = unfaked(Date, "Date").now;
export const hrtime: () => bigint = unfaked(process.hrtime, "hrtime").bigint;

/** Before Bun 1.5, `advanceTimersToNextTimer` runs one timer of an instant, and an advance of zero moves 1 ms. */
export const IS_BUN_1_5: boolean = "advanceTimersByTimeAsync" in jest;

/**
 * What `Date` has been set to, if somebody has set it. Bun does not tell, but `Date` then disagrees with the kernel.
 */
export function mockedDate(): number | undefined {
  const before = Number(readNs(platform, named.realtime) / NS_PER_MS);
  const date = dateNow();
  const after = Number(readNs(platform, named.realtime) / NS_PER_MS);
  // On Windows the two are read in different ways, and can be a few milliseconds apart.
  return date < before - 50 || date > after + 50 ? date : undefined;
}

/** False where Bun takes no such hook: outside a test, or in a concurrent one. */
export function tryHook(hook: (callback: () => void) => void, callback: () => void): boolean {
  try {
    hook(callback);
    return true;
  } catch {
    return false;
  }
}

/** A global, if it is still Bun's own. A DOM library's or a test's may do no real work, and be asleep on fake time. */
export function native(name: string): { prototype: object } | undefined {
  const found = (globalThis as unknown as Record<string, { prototype: object } | undefined>)[name];
  const isNative = typeof found === "function" && Function.prototype.toString.call(found).includes("[native code]");
  return isNative && !("mock" in found) ? found : undefined;
}
