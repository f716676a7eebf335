// What the preload says when a test fails.

import { expect } from "bun:test";
import { fromBun15, prepareRuns } from "../support/preloads.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { verdicts } = prepareRuns("fast-forward");

fromBun15("the hint names only what can apply, and counts the skips of a test that hangs", async () => {
  const [lockFile, worker, hang] = (await verdicts(["failing/after-skips-of-each-kind"])).said;
  expect(lockFile).toMatch(/failed with (60 min|1 h) skipped\. The date is .* ahead of file times.* useRealTime\(\)/);
  expect(lockFile).not.toMatch(/Worker|gone back/);
  expect(worker).toMatch(/failed with 0 ms skipped\. .* ahead of a Worker's/);
  expect(hang).toMatch(/timed out after \d{3,} skips/);
  expect(hang).not.toMatch(/real.?time/i);
});

fromBun15("a failure in a file after the one that skipped is told that the date has gone back", async () => {
  const { said } = await verdicts(["whole-run/sleeps-an-hour", "failing/expects-skipped-date"]);
  expect(said[0]).toMatch(/failed with 0 ms skipped\. The date has gone back by (60 min|1 h)/);
  expect(said[0]).not.toMatch(/Worker|file times/);
});
