// Makes this library's clocks and waits follow the test runner's own fakes.

import * as bunTestAsImported from "bun:test";
import type { ClockRef, InstalledFake, Kernel } from "../kernel/contract.js";
import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { readNs } from "../kernel/read-ns.js";
import { fake, named, platform } from "../os/seam.js";
import { background, showBackground } from "./background.js";
import { controls } from "./bun/fake-timers-for-preload.js";
import { createFollowingKernel, type FakeTimers, stepWatchers } from "./bun/following-kernel.js";
import { mockedDate } from "./bun/mocked-date.js";
import { Patches } from "./bun/patches.js";

type Runner = Pick<typeof bunTestAsImported.jest, "isFakeTimers" | "advanceTimersByTime"> & {
  getMockedSystemTime?(): Date | null;
};

/** Vitest has fakes of its own, and shows its `vi` only here. */
const vitestsVi = (): Runner | undefined => (globalThis as { __vitest_index__?: { vi?: Runner } }).__vitest_index__?.vi;

/**
 * Gives where each steady clock stands now, rounded up to a millisecond so that spans in milliseconds come out exact. A
 * coarse clock stands with its precise twin.
 */
function readSteadyClocks(): FakeTimers["startOf"] {
  const read = (clock: ClockRef): bigint =>
    ((readNs(fake ?? background.handedOver ?? platform, clock) + NS_PER_MS - 1n) / NS_PER_MS) * NS_PER_MS;
  const [monotonic, raw] = [read(named.monotonic), read(named.monotonicRaw)];
  const boottime = platform.name === "portable" ? monotonic : read(named.boottime);
  return ({ kind }) => (kind === "monotonicRaw" ? raw : kind.startsWith("boottime") ? boottime : monotonic);
}

class Follower {
  readonly #runner: Runner = vitestsVi() ?? bunTestAsImported.jest;
  /** Where the steady clocks stood just before the last `useFakeTimers`. */
  #starts = readSteadyClocks();
  #timers: FakeTimers | undefined;
  /** Kept while nothing changes, because a stopwatch starts again when the kernel does. */
  #last: { base: Kernel; timers: FakeTimers | undefined; kernel: InstalledFake } | undefined;
  #file = Bun.main;

  constructor() {
    const patches = new Patches();
    const thenShow = (call: (...args: unknown[]) => unknown, args: unknown[]): unknown => {
      const result = call(...args);
      showBackground();
      for (const onStep of stepWatchers) onStep();
      return result;
    };
    for (const owner of vitestsVi() ? [this.#runner] : controls()) {
      for (const name of ["useRealTimers", "setSystemTime"]) patches.wrapUnlessMocked(owner, name, thenShow);
      patches.wrapUnlessMocked(owner, "useFakeTimers", (call, args) => {
        this.#starts = readSteadyClocks();
        this.#dropTimers();
        return thenShow(call, args);
      });
    }
    if (vitestsVi()) return;
    patches.wrapModule("bun:test", bunTestAsImported, (inner, exports) =>
      inner.wrapUnlessMocked(exports, "setSystemTime", thenShow),
    );
  }

  kernel(): InstalledFake | undefined {
    const runner = this.#runner;
    if (runner.isFakeTimers()) this.#timers ??= this.#startTimers();
    else this.#dropTimers();
    const timers = this.#timers;
    this.#file = Bun.main;
    if (!timers && !this.#isDateSet()) return undefined;
    const base = background.preload?.kernel ?? platform;
    if (this.#last?.base === base && this.#last.timers === timers) return this.#last.kernel;
    const kernel = Object.assign(createFollowingKernel(base, timers), {
      madeAt: "followFakeTimers",
      restore() {},
      // Bun 1.5 ends a file's fakes with that file, without telling anyone.
      expire: () => void (this.#file !== Bun.main && showBackground()),
    });
    this.#last = { base, timers, kernel };
    return kernel;
  }

  /** Fake timers are dropped when they are switched off or on again, and so are the waits that were made of them. */
  #dropTimers(): void {
    if (this.#timers) stepWatchers.clear();
    this.#timers = undefined;
  }

  #isDateSet(): boolean {
    if (background.preload) return background.preload.hasFixedDate();
    return Boolean(vitestsVi() ? this.#runner.getMockedSystemTime?.() : mockedDate() !== undefined);
  }

  #startTimers(): FakeTimers {
    const startNs = process.hrtime.bigint();
    return {
      startOf: this.#starts,
      elapsedNs: () => process.hrtime.bigint() - startNs,
      advance: (ms) => void this.#runner.advanceTimersByTime(ms),
    };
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
