// Bun's own functions, taken when this module loads, because a preload and others replace them.

import { jest, onTestFinished, setSystemTime } from "bun:test";
import { lazy } from "../../kernel/lazy.js";
import { unfaked } from "../../os/event-loop.js";
import { getBuiltinModule } from "./built-ins.js";

export const bunTest: typeof jest = { ...jest, setSystemTime };
export const dateNow: () => number = unfaked(Date, "Date").now;
export const setTimeoutAtLoad: typeof setTimeout = setTimeout;
export const performanceNow: () => number = performance.now.bind(performance);
export const hrtime: () => bigint = unfaked(process.hrtime, "hrtime").bigint;

/** Before Bun 1.5, `advanceTimersToNextTimer` runs one timer of an instant, and an advance of zero moves 1 ms. */
export const IS_BUN_1_5: boolean = "advanceTimersByTimeAsync" in jest;

/** True from Bun 1.4 on. */
export const IS_BUN_1_4: boolean = Bun.semver.order(Bun.version, "1.4.0") >= 0;

/**
 * What Bun's fakes are to replace. It is named, so that a later Bun with another default changes nothing. Bun 1.5 puts
 * `Bun.sleep`, `AbortSignal.timeout` and `Bun.cron` under "setTimeout", and earlier versions take no list.
 */
export const TO_FAKE: readonly string[] = [
  ...["setTimeout", "clearTimeout", "setInterval", "clearInterval"],
  ...["Date", "Intl", "Temporal", "performance", "hrtime"],
];

export interface FailedTest {
  readonly task: { readonly result: { readonly errors?: unknown[] } };
}

interface Vitest {
  readonly vi: object;
  beforeEach(callback: (context: { expect: object }) => void): void;
  onTestFailed(callback: (test: FailedTest) => void): void;
}

/** Under `bun test`, "vitest" is a module of Bun's own. From Bun 1.5 on its `vi` is not that of "bun:test". */
export const vitest: () => Partial<Vitest> = lazy(() => (IS_BUN_1_5 && getBuiltinModule("vitest")) || {});

/** False where Bun takes no such hook: outside a test, or in a concurrent one. */
export function tryHook<Callback>(hook: (callback: Callback) => void, callback: Callback): boolean {
  try {
    hook(callback);
    return true;
  } catch {
    return false;
  }
}

/** False in a plain script, in a Worker and under Vitest. Only the error of a refused hook tells. */
export function isUnderBunTest(): boolean {
  try {
    onTestFinished(() => {});
  } catch (error) {
    return !String(error).includes("outside of the test runner");
  }
  return true;
}

/** A global, if it is still Bun's own. A DOM library's or a test's may do no real work, and be asleep on fake time. */
export function native(name: string): { prototype: object } | undefined {
  const found = (globalThis as unknown as Record<string, { prototype: object } | undefined>)[name];
  const isNative = typeof found === "function" && Function.prototype.toString.call(found).includes("[native code]");
  return isNative && !("mock" in found) ? found : undefined;
}
