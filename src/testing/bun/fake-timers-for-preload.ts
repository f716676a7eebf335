// A preload needs Bun's fakes on, so that `Date` and the other clocks follow it. This file hides that from the tests.
// One that calls `jest.useFakeTimers()` gets Bun's fakes as if nobody else had been using them.

import * as bunTestAsImported from "bun:test";
import { INT32_MAX } from "../../clock/arguments.js";
import { mockedDate } from "./mocked-date.js";
import { bunTest, dateNow, IS_BUN_1_5, TO_FAKE, vitest } from "./originals.js";
import { type Functions, Patches } from "./patches.js";
import { type TimerHost, wrapTimerGlobals } from "./timer-rules.js";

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
export function controls(): Set<Controls> {
  const { jest, vi } = bunTestAsImported;
  return new Set([jest, vi, vitest().vi ?? vi] as unknown[] as Controls[]);
}

/** The functions that move or count Bun's fake timers. Bun refuses them while its fakes are off. */
const NEEDS_FAKES = /^(advanceTimers|runAll|runOnlyPending|getTimerCount|clearAllTimers|setTimerTickMode)/;

/** Does what Bun does for such a function while its fakes are off. */
function refuse(owner: object, name: string): unknown {
  if (name === "clearAllTimers" && IS_BUN_1_5) return owner;
  const error = new Error("Fake timers are not active. Call useFakeTimers() first.");
  if (name.endsWith("Async")) return Promise.reject(error);
  throw error;
}

export class FakeTimersForPreload {
  /** Whether a test has switched Bun's fake timers on for itself. */
  areTaken: boolean = bunTest.isFakeTimers();
  /** The date that a test has set with `setSystemTime`. */
  fixedDate: number | undefined = mockedDate();
  /** What Bun goes back to between two test files, which is whatever the preloads left. */
  #afterPreloads: { fixedDate: number | undefined } | undefined;
  #areOurs = false;
  #putBackGlobals: (() => void) | undefined;

  /** `onChange` is called when a test changes `areTaken` or `fixedDate`. It must call `switchOff` if they are taken. */
  constructor(patches: Patches, timers: TimerHost, onChange: () => void) {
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
      for (const name of Object.keys(owner).filter((name) => NEEDS_FAKES.test(name)))
        patches.wrap(owner as Functions, name, (call, args) => (this.#areOurs ? refuse(owner, name) : call(...args)));
      if ("getMockedSystemTime" in owner)
        patches.wrap(owner as Functions<"getMockedSystemTime">, "getMockedSystemTime", (get) =>
          this.#areOurs && this.fixedDate === undefined ? null : get(),
        );
      patches.wrap(owner, "useFakeTimers", (useFakeTimers, args) => {
        this.areTaken = true;
        onChange();
        if (IS_BUN_1_5) this.#putBackGlobals ??= saveGlobals();
        try {
          const result = useFakeTimers(...args);
          // Bun 1.5 has just replaced the timer globals, and ours must be on top again for two reasons. The test may
          // pass one of our earlier timers to `clearTimeout`. And a spy on a global puts Bun's function back when it is
          // restored, which can be long after the fake has ended.
          if (IS_BUN_1_5) wrapTimerGlobals(new Patches(), timers);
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
      bunTest.useFakeTimers({ toFake: TO_FAKE } as object);
      // Earlier versions fake the function that was always there, and our wrapper is on top of that.
      return IS_BUN_1_5 ? setTimeout : setTimeoutAtLoad;
    });
    // When `setTimeout.clock` exists, Testing Library advances the fake timers itself.
    if (!IS_BUN_1_5) Reflect.deleteProperty(setTimeoutAtLoad, "clock");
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
