// How a test takes time over from `bun-clock/testing/auto`, whichever installed copy has started that.

import { jest, onTestFinished } from "bun:test";
import { wrongType } from "../clock/arguments.js";
import { refusal } from "../kernel/errors.js";
import { threadWide } from "../kernel/lazy.js";
import { activeKernel, fake } from "../os/seam.js";
import { tryHook } from "./bun/originals.js";

interface Auto {
  /** Leaves clocks and timers as they would be without it, until the function that this returns is called. */
  stepAside?: () => () => void;
}

export const auto: Auto = threadWide("auto.1", () => ({}));

/**
 * Runs `body` on real clocks and timers, in a test that is otherwise under `bun-clock/testing/auto`. It is for waiting
 * on what fake time cannot see. Tests that run at the same time get real time too.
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
  // This ends a fake that is left over from another file.
  activeKernel();
  const comeBack = auto.stepAside?.() ?? ((): void => {});
  try {
    if (fake !== undefined || jest.isFakeTimers()) {
      const whose = fake ? `fake time is installed, made at ${fake.madeAt}` : "Bun's fake timers are on";
      throw refusal("EBUSY", "withRealTime", "every clock", `${whose}; end that fake first, or start it afterwards`);
    }
    // A body that hangs must not keep the tests after it on real time.
    tryHook(onTestFinished, comeBack);
    return await body();
  } finally {
    comeBack();
  }
}
