// Run before next-file.suite.ts, by set-ups.test.ts.

import { expect, test } from "bun:test";
import { realtime } from "bun-clock";
import { fakeTime } from "bun-clock/testing";

test("installs a fake, and forgets to restore it", () => {
  fakeTime({ now: 5, timers: false });
  expect(realtime.ms()).toBe(5);
});
