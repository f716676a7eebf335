// The ways from the preload back to real time, and the hint that points to them.

import { expect, test } from "bun:test";
import { fromBun14, fromBun15, prepareRuns } from "../support/preloads.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { verdicts, expectAllPass } = prepareRuns("fast-forward");

const WAYS_BACK = ["asked-at-top", "asked-in-before-all", "body-until-after-all", "body-never-ends"];

test("without a preload, useRealTime does nothing", () =>
  expectAllPass(["real-time/asked-at-top"], { flags: ["--config=none.toml"] }));

fromBun14("a file that does not ask for real time does not get it", async () => {
  expect((await verdicts(["real-time/not-asked"])).failed.length).toBeGreaterThan(0);
});

for (const how of WAYS_BACK) {
  fromBun14(`real time holds for that file alone: ${how}`, () =>
    expectAllPass(["whole-run/spies-and-misuse", `real-time/${how}`, "whole-run/sleeps-an-hour"]),
  );
}

for (const how of ["file", "test"]) {
  fromBun14(`a timer made in a real-time ${how} keeps its place afterwards`, () =>
    expectAllPass([`real-time/timers-in-real-${how}`, "real-time/needs-earlier-timers"]),
  );
}

fromBun14("a test that hangs beside the longest interval leaves the clocks working", async () => {
  const { failed, passed } = await verdicts(["failing/hangs-beside-interval"]);
  expect([failed, passed]).toEqual([["hangs"], 1]);
});

test("BUN_CLOCK_REAL_TIME=1 switches it off", async () => {
  const { said } = await expectAllPass(["real-time/not-asked"], { env: { BUN_CLOCK_REAL_TIME: "1" } });
  expect(said).toEqual([]);
});

const hintsAfterFailing = async (how) => {
  const { said, failed } = await verdicts([`failing/${how}`]);
  expect(failed).toEqual(["fails"]);
  return said.filter((line) => line.includes("useRealTime"));
};

for (const [how, skipped] of [
  ["after-skip", "1.5 h"],
  ["by-time-limit", "1.5 h"],
  ["after-earlier-skip", "0 ms"],
]) {
  fromBun15(`a test that fails is told what was skipped: ${how}`, async () =>
    expect(await hintsAfterFailing(how)).toEqual([
      expect.stringContaining(`failed with ${skipped} skipped. The date is 1.5 h ahead`),
    ]),
  );
}

fromBun14("there is one hint for a failure after a skip, on any Bun", async () =>
  expect(await hintsAfterFailing("after-skip")).toEqual([expect.stringContaining("1.5 h")]),
);

fromBun14("there is no hint for a failure in real time", async () =>
  expect(await hintsAfterFailing("in-real-time")).toEqual([]),
);
