// How a test takes time over from a preload, whichever installed copy has started that.

import { jest } from "bun:test";
import { wrongType } from "../clock/arguments.js";
import { refusal } from "../kernel/errors.js";
import { threadWide } from "../kernel/lazy.js";
import { activeKernel } from "../os/seam.js";
import { testsOwnFake } from "./background.js";

interface Preloaded {
  /**
   * Leaves clocks and timers as they would be without the preload, until the function that this returns is called. With
   * `until` it also ends with the test that is running, if there is one, or with the test file.
   */
  stepAside?: (until?: "test" | "file") => () => void;
  /** False while the preloads are still running. */
  hasBegunFile?: () => boolean;
  /** How far `performance.now()` is ahead of Bun's own while the preload has stepped aside, because of its skips. */
  performanceLeadNs?: () => bigint;
}

export const preloaded: Preloaded = threadWide("preload.1", () => ({}));

/** Has the preload step aside, and gives the function that brings it back. Throws if time would still be fake. */
function enterRealTime(call: string, until: "test" | "file"): () => void {
  // This ends a fake that is left over from another file.
  activeKernel();
  const comeBack = preloaded.stepAside?.(until) ?? ((): void => {});
  const fake = testsOwnFake();
  if (fake === undefined && !jest.isFakeTimers()) return comeBack;
  comeBack();
  const whose = fake ? `fake time is installed, made at ${fake.madeAt}` : "Bun's fake timers are on";
  throw refusal("EBUSY", call, "every clock", `${whose}; end that fake first, or start it afterwards`);
}

/**
 * Keeps the rest of a test file on real clocks and timers. Call it at the file's top level or in `beforeAll`. Without a
 * preload it does nothing.
 *
 * @throws `ClockError` with the code `EBUSY` under a fake that the test has made itself.
 * @example
 * ```ts
 * import { expect, test } from "bun:test";
 * import { useRealTime } from "bun-clock/testing";
 *
 * useRealTime();
 *
 * test("ids that are made later sort later", async () => {
 *   const timeOf = (id: string) => id.slice(0, 13);
 *   const first = Bun.randomUUIDv7();
 *   await Bun.sleep(20);
 *   expect(timeOf(Bun.randomUUIDv7()) > timeOf(first)).toBe(true);
 * });
 * ```
 */
export function useRealTime(): void {
  enterRealTime("useRealTime", "file");
}

/**
 * Runs `body` on real clocks and timers, in a test or a hook that is otherwise under a preload. It is for waiting on
 * what fake time cannot see. Tests that run at the same time get real time too.
 *
 * @throws `ClockError` with the code `EBUSY` under a fake that the test has made itself.
 * @example
 * ```ts
 * import { expect, test } from "bun:test";
 * import { withRealTime } from "bun-clock/testing";
 *
 * test("another process agrees on the date", () =>
 *   withRealTime(async () => {
 *     const theirs = Number(await Bun.$`${process.execPath} --print "String(Date.now())"`.text());
 *     expect(Math.abs(Date.now() - theirs)).toBeLessThan(60_000);
 *   }));
 * ```
 */
export async function withRealTime<Result>(body: () => Result | PromiseLike<Result>): Promise<Result> {
  if (typeof body !== "function") throw wrongType("body", "a function", body);
  // A body that hangs must not keep the tests after it on real time.
  const comeBack = enterRealTime("withRealTime", "test");
  try {
    return await body();
  } finally {
    comeBack();
  }
}
