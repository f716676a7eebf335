// Bun's fakes as the time line of a whole run uses them: on for `Date` and the other clocks, but out of the tests'
// sight. A test that asks for Bun's fakes itself is given them, as if nobody else had been using them.

import * as bunTestAsImported from "bun:test";
import { INT32_MAX } from "../../clock/arguments.js";
import { wrapClearing } from "./lasting-timers.js";
import { bunTest, dateNow, IS_BUN_1_5, mockedDate } from "./originals.js";
import { type Functions, Patches } from "./patches.js";

const setTimeoutAtLoad = setTimeout;

/** Gives a function that puts back the globals that Bun 1.5 replaces when its fakes go on or off. */
function saveGlobals(): () => void {
  const kept = [
    [globalThis, { setTimeout, setInterval, clearTimeout, clearInterval }],
    [Date, { now: Date.now }],
    [performance, { now: performance.now }],
  ] as const;
  return () => {
    for (const [owner, functions] of kept) Object.assign(owner, functions);
  };
}

/** When we switch the fakes, our wrappers and the tests' spies must stay. */
function keepingGlobals<Result>(call: () => Result): Result {
  const putBack = saveGlobals();
  const result = call();
  putBack();
  return result;
}

type Controls = Functions<"setSystemTime" | "isFakeTimers" | "useFakeTimers" | "useRealTimers">;

/** Every object through which a test can reach the fakes. */
function controls(): Set<Controls> {
  const { jest, vi } = bunTestAsImported;
  // Under `bun test`, "vitest" is a module of Bun's own. From Bun 1.5 on its `vi` is not that of "bun:test".
  const vitest = IS_BUN_1_5 ? process.getBuiltinModule("node:module").createRequire(Bun.main)("vitest") : { vi };
  return new Set([jest, vi, vitest.vi]);
}

export class HiddenFakes {
  /** Whether a test has switched Bun's fake timers on for itself. */
  areTaken: boolean = bunTest.isFakeTimers();
  /** The date that a test has set with `setSystemTime`. */
  fixedDate: number | undefined = mockedDate();
  /** What Bun goes back to between two test files, which is whatever the preloads left. */
  #afterPreloads: { fixedDate: number | undefined } | undefined;
  #areOurs = false;
  #putBackGlobals: (() => void) | undefined;

  /** `onChange` is called when a test changes `areTaken` or `fixedDate`. It must call `switchOff` if they are taken. */
  constructor(patches: Patches, onChange: () => void) {
    const setDate = (call: (...args: unknown[]) => unknown, args: unknown[]): unknown => {
      const result = call(...args);
      this.fixedDate = args[0] === undefined ? undefined : dateNow();
      onChange();
      return result;
    };
    patches.wrapModule("bun:test", bunTestAsImported, (inner, exports) =>
      inner.wrap(exports as Controls, "setSystemTime", setDate),
    );
    for (const owner of controls()) {
      if ("setSystemTime" in owner) patches.wrap(owner, "setSystemTime", setDate);
      patches.wrap(owner, "isFakeTimers", (isFakeTimers) => !this.#areOurs && isFakeTimers());
      patches.wrap(owner, "useFakeTimers", (useFakeTimers, args) => {
        this.areTaken = true;
        onChange();
        if (IS_BUN_1_5) this.#putBackGlobals ??= saveGlobals();
        try {
          const result = useFakeTimers(...args);
          // Bun 1.5 has just put in functions of its own, and the test may clear a timer from before with them.
          if (IS_BUN_1_5) wrapClearing(new Patches());
          return result;
        } finally {
          if (!bunTest.isFakeTimers()) this.#giveBack();
          onChange();
        }
      });
      patches.wrap(owner, "useRealTimers", (useRealTimers, args) => {
        if (!this.#areOurs) useRealTimers(...args);
        this.#giveBack();
        this.fixedDate = undefined;
        onChange();
        return owner;
      });
    }
  }

  /**
   * Starts Bun's fake clock with `performance.now()` at this reading, so that it goes on from where it was. Gives Bun's
   * fake `setTimeout`.
   */
  switchOn(performanceMs: number): typeof setTimeout {
    const setFakeTimeout = keepingGlobals(() => {
      bunTest.useFakeTimers();
      // Earlier versions fake the function that was always there, and our wrapper is on top of that.
      return IS_BUN_1_5 ? setTimeout : setTimeoutAtLoad;
    });
    for (let left = performanceMs; left > 0; left -= INT32_MAX) bunTest.advanceTimersByTime(Math.min(left, INT32_MAX));
    this.#areOurs = true;
    return setFakeTimeout;
  }

  switchOff(): void {
    keepingGlobals(() => bunTest.useRealTimers());
    bunTest.setSystemTime(this.fixedDate);
    this.#areOurs = false;
  }

  /** Bun 1.5 ends a test file's fakes with that file, without telling anyone. */
  beginFile(): void {
    this.#afterPreloads ??= { fixedDate: this.fixedDate };
    if (IS_BUN_1_5) this.fixedDate = this.#afterPreloads.fixedDate;
    if (!bunTest.isFakeTimers()) this.#giveBack();
  }

  /** At the end of a file Bun puts back only the globals that nobody has wrapped, so that cannot be left to it. */
  #giveBack(): void {
    this.areTaken = false;
    this.#putBackGlobals?.();
    this.#putBackGlobals = undefined;
  }
}
