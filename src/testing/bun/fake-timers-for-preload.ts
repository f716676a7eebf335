// A preload needs Bun's fakes on, so that `Date` and the other clocks follow it. This file hides that from the tests.
// One that calls `jest.useFakeTimers()` gets Bun's fakes as if nobody else had been using them.

import { NativePromise } from "../../os/event-loop.js";
import type { Bridge } from "./bridge.js";
import { assign, deleteProperty } from "./built-ins.js";
import { type ControlCall, wrapControls } from "./controls.js";
import { mockedDate } from "./mocked-date.js";
import { bunTest, dateNow, IS_BUN_1_5, performanceNow, setTimeoutAtLoad, TO_FAKE } from "./originals.js";
import { Patches } from "./patches.js";
import { startBunsClockAt } from "./starts.js";
import { type TimerHost, wrapTimerGlobals } from "./timer-rules.js";

/** Gives a function that puts back the globals that Bun 1.5 replaces when its fakes go on or off. */
function saveGlobals(): () => void {
  const kept = [
    [globalThis, { setTimeout, setInterval, clearTimeout, clearInterval }],
    [Date, { now: Date.now }],
    [performance, { now: performance.now }],
  ] as const;
  return () => {
    for (const [owner, functions] of kept) assign(owner, functions);
  };
}

/** When we switch the fakes, our wrappers and the tests' spies must stay. */
function keepingGlobals<Result>(call: () => Result): Result {
  const putBack = saveGlobals();
  const result = call();
  putBack();
  return result;
}

/** The functions that move or count Bun's fake timers. Bun refuses them while its fakes are off. */
const NEEDS_FAKES = /^(advanceTimers|runAll|runOnlyPending|getTimerCount|clearAllTimers|setTimerTickMode)/;

/** Does what Bun does for such a function while its fakes are off. */
function refuse({ owner, name }: ControlCall): unknown {
  if (name === "clearAllTimers" && IS_BUN_1_5) return owner;
  const error = new Error("Fake timers are not active. Call useFakeTimers() first.");
  if (name.endsWith("Async")) return new NativePromise((_resolve, reject) => reject(error));
  throw error;
}

export class FakeTimersForPreload {
  /** Whether a test has switched Bun's fake timers on for itself. */
  areTaken: boolean = bunTest.isFakeTimers();
  /** Whether `performance.now` reads the fake clock of a test. `toFake` can leave it real. */
  isPerformanceTaken = false;
  /** The date that a test has set with `setSystemTime`. */
  fixedDate: number | undefined = mockedDate();
  /** What Bun goes back to between two test files, which is whatever the preloads left. */
  #afterPreloads: { fixedDate: number | undefined } | undefined;
  #areOurs = false;
  #putBackGlobals: (() => void) | undefined;

  /** `onChange` is called when a test changes `areTaken` or `fixedDate`. It must call `switchOff` if they are taken. */
  constructor(patches: Patches, timers: TimerHost, bridge: Bridge, onChange: () => void) {
    wrapControls(patches, /^isFakeTimers$/, ({ proceed }) => !this.#areOurs && proceed());
    wrapControls(patches, NEEDS_FAKES, (call) => (this.#areOurs ? refuse(call) : call.proceed()));
    wrapControls(patches, /^getMockedSystemTime$/, ({ proceed }) =>
      this.#areOurs && this.fixedDate === undefined ? null : proceed(),
    );
    wrapControls(patches, /^setSystemTime$/, ({ proceed, args }) => {
      // `followFakeTimers` can read a clock inside this call, and that must not put the old date back.
      bridge.date = undefined;
      try {
        const result = proceed();
        this.fixedDate = args[0] === undefined ? undefined : dateNow();
        return result;
      } finally {
        onChange();
      }
    });
    wrapControls(patches, /^useFakeTimers$/, ({ proceed }) => {
      this.areTaken = true;
      onChange();
      if (IS_BUN_1_5) this.#putBackGlobals ??= saveGlobals();
      try {
        const result = proceed();
        this.isPerformanceTaken = performanceNow() === 0;
        // Bun 1.5 has just replaced the timer globals, and ours must be on top again for two reasons. The test may pass
        // one of our earlier timers to `clearTimeout`. And a spy on a global puts Bun's function back when it is
        // restored, which can be long after the fake has ended.
        if (IS_BUN_1_5) wrapTimerGlobals(new Patches(), timers);
        return result;
      } finally {
        if (!bunTest.isFakeTimers()) this.#giveBack();
        onChange();
      }
    });
    wrapControls(patches, /^useRealTimers$/, ({ proceed, owner }) => {
      if (!this.#areOurs) proceed();
      this.#giveBack();
      this.fixedDate = undefined;
      onChange();
      return owner;
    });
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
    if (!IS_BUN_1_5) deleteProperty(setTimeoutAtLoad, "clock");
    startBunsClockAt(performanceMs);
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
    this.isPerformanceTaken = false;
    this.#putBackGlobals?.();
    this.#putBackGlobals = undefined;
  }
}
