// Makes this library's clocks and waits follow the test runner's own fakes.

import type { InstalledFake, Kernel } from "../kernel/contract.js";
import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { fake, platform } from "../os/seam.js";
import { background, showBackground } from "./background.js";
import { wrapControls } from "./bun/controls.js";
import { createFollowingKernel, dateWaits, stepWatchers } from "./bun/following-kernel.js";
import { mockedDate } from "./bun/mocked-date.js";
import { Patches } from "./bun/patches.js";
import { type FakeTimers, runner, takeFakeTimers, vitestsClockOn, vitestsVi } from "./bun/runner-fakes.js";
import { startsOf } from "./bun/starts.js";
import { ClockModel } from "./model/clocks.js";

/** The followed clocks start at whole milliseconds, so that spans in milliseconds come out exact. */
const readClocks = (): ClockModel => new ClockModel(startsOf(fake ?? background.handedOver ?? platform, NS_PER_MS));

function isDateSet(): boolean {
  if (background.preload) return background.preload.hasFixedDate();
  return (vitestsVi() ? vitestsClockOn(Date) : mockedDate()) !== undefined;
}

class Follower {
  /** Where the steady clocks stood just before the last `useFakeTimers`. */
  #starts = readClocks();
  /** Kept while nothing changes, because a stopwatch starts again when the kernel does. */
  #last: { base: Kernel; timers: FakeTimers | undefined; kernel: InstalledFake } | undefined;
  #file = Bun.main;

  constructor() {
    wrapControls(new Patches(), /^(useFakeTimers|useRealTimers|setSystemTime|clearAllTimers)$/, ({ name, proceed }) => {
      if (name === "useFakeTimers") this.#starts = readClocks();
      const result = proceed();
      if (name === "useFakeTimers") this.#forget();
      if (name === "clearAllTimers") dateWaits.clear();
      showBackground();
      for (const onStep of [...stepWatchers, ...dateWaits]) onStep();
      return result;
    });
  }

  kernel(): InstalledFake | undefined {
    const hasFakes = runner().isFakeTimers();
    const isFollowed = hasFakes || isDateSet();
    const base = background.preload?.kernel ?? platform;
    this.#file = Bun.main;
    const isOutdated = this.#last?.base !== base || (this.#last.timers !== undefined && !hasFakes);
    if (!isFollowed || isOutdated) this.#forget();
    if (!isFollowed) return undefined;
    if (this.#last) return this.#last.kernel;
    const timers = hasFakes ? takeFakeTimers(this.#starts) : undefined;
    const kernel = {
      ...createFollowingKernel(base, timers),
      madeAt: "followFakeTimers",
      restore() {},
      // Bun 1.5 ends a file's fakes with that file, without telling anyone.
      expire: () => void (this.#file !== Bun.main && showBackground()),
    };
    this.#last = { base, timers, kernel };
    return kernel;
  }

  /** Fake timers are dropped when they are switched off or on again, and so are the waits that were made of them. */
  #forget(): void {
    const timers = this.#last?.timers;
    this.#last = undefined;
    if (!timers) return;
    timers.areOver = true;
    stepWatchers.clear();
    dateWaits.clear();
  }
}

/**
 * Makes this library's clocks and waits follow `jest.useFakeTimers()`, `vi.useFakeTimers()` and `setSystemTime`, as
 * `Date` and `setTimeout` do. Call it once, in a preload. The CPU clocks stay real, and a fake of this library's comes
 * first.
 *
 * @example
 * ```ts
 * import { expect, jest, test } from "bun:test";
 * import { stopwatch } from "bun-clock";
 * import { followFakeTimers } from "bun-clock/testing";
 *
 * followFakeTimers();
 *
 * test("a stopwatch follows Bun's fake timers", () => {
 *   jest.useFakeTimers();
 *   const watch = stopwatch();
 *   jest.advanceTimersByTime(5000);
 *   expect(watch.elapsedMs()).toBe(5000);
 *   jest.useRealTimers();
 * });
 * ```
 */
export function followFakeTimers(): void {
  if (background.follow) return;
  const follower = new Follower();
  background.follow = () => follower.kernel();
  showBackground();
}
