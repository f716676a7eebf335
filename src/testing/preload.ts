// Starts a preload, and hooks its fake time into the test runner.

import { afterAll, afterEach, beforeEach, onTestFinished } from "bun:test";
import { refusal } from "../kernel/errors.js";
import { isUnderBunTest, tryHook, vitest } from "./bun/originals.js";
import type { Preload } from "./driver/policy.js";
import { Report, say } from "./report.js";
import { preloaded } from "./step-aside.js";
import { SuiteTime } from "./suite-time.js";

function isSwitchedOff(): boolean {
  const { BUN_CLOCK_REAL_TIME: setting = "" } = process.env;
  return !["", "0", "false"].includes(setting);
}

/** Does nothing if a preload has been started already, by any installed copy. */
export function startPreload(preload: Preload): void {
  if (preloaded.stepAside || isSwitchedOff()) return;
  if (preload.oldestBun && Bun.semver.order(Bun.version, preload.oldestBun) < 0) {
    say(`${preload.name} needs Bun ${preload.oldestBun} or later, so this run is in real time`);
    return;
  }
  if (!isUnderBunTest())
    throw refusal(
      "ENOTSUP",
      "preload",
      preload.name,
      "this preload needs `bun test`. Under Vitest or in a script, wrap each test in withFakeTime from bun-clock/testing",
    );
  beforeEach(() => {
    suiteTime.begin("test");
    report.beginTest();
  });
  afterEach(() => {
    suiteTime.isInTest = false;
  });
  // A test that takes its `expect` from its context gets one of its own.
  vitest().beforeEach?.(({ expect }) => suiteTime.wrapExpect(expect));
  afterAll(() => {
    suiteTime.endRun();
    report.endRun();
  });
  const suiteTime = new SuiteTime(preload);
  const report = new Report(suiteTime);

  preloaded.hasBegunFile = () => suiteTime.file !== undefined;
  preloaded.stepAside = (until) => {
    const comeBack = suiteTime.stepAside(until !== undefined);
    // In `beforeAll` this hook would run as soon as that has returned.
    if (until === "test" && suiteTime.isInTest) tryHook(onTestFinished, comeBack);
    return comeBack;
  };
  // Bun has no hook for the start of a file, whose top-level code comes before any test. But it asks plugins to resolve
  // it.
  Bun.plugin({
    name: preload.name,
    setup(build) {
      build.onResolve({ filter: /[._](test|spec)\.[cm]?[jt]sx?$/ }, ({ path }) => {
        if (path === Bun.main) suiteTime.begin("file");
        return undefined;
      });
    },
  });
}
