// Starts the preload, and hooks its fake time into the test runner.

import { afterAll, afterEach, beforeEach, onTestFinished } from "bun:test";
import { refusal } from "../kernel/errors.js";
import { IS_BUN_1_4, isUnderBunTest, tryHook, vitest } from "./bun/originals.js";
import { Report, say } from "./report.js";
import { preloaded } from "./step-aside.js";
import { SuiteTime } from "./suite-time.js";

const NAME = "bun-clock/testing/fast-forward";

function isSwitchedOff(): boolean {
  const { BUN_CLOCK_REAL_TIME: setting = "" } = process.env;
  return !["", "0", "false"].includes(setting);
}

/** Does nothing if the preload has been started already, by any installed copy. */
export function startPreload(): void {
  if (preloaded.stepAside || isSwitchedOff()) return;
  // Bun 1.3 can spin once its fake clock has passed the machine's uptime.
  if (!IS_BUN_1_4) {
    say(`${NAME} needs Bun 1.4.0 or later, so this run is in real time`);
    return;
  }
  if (!isUnderBunTest())
    throw refusal(
      "ENOTSUP",
      "preload",
      NAME,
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
  vitest().beforeEach?.(({ expect }) => suiteTime.runtime.wrapExpect(expect));
  afterAll(() => {
    suiteTime.endRun();
    report.endRun();
  });
  const suiteTime = new SuiteTime(NAME);
  const report = new Report(suiteTime);

  preloaded.hasBegunFile = () => suiteTime.files.current !== undefined;
  preloaded.performanceLeadNs = () => suiteTime.lead.ns;
  preloaded.stepAside = (until) => {
    const comeBack = suiteTime.stepAside(until !== undefined);
    // In `beforeAll` this hook would run as soon as that has returned.
    if (until === "test" && suiteTime.isInTest) tryHook(onTestFinished, comeBack);
    return comeBack;
  };
}
