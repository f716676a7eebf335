// What the preloads have in common: the ways back to real time, and what they tell the user.

import { describe, expect, test } from "bun:test";
import { onBun15, onNewBun, prepareRuns } from "../support/preloads.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { verdicts, expectAllPass } = prepareRuns("none");

const WAYS_BACK = [
  "useRealTime at the top",
  "useRealTime in beforeAll",
  "withRealTime in beforeAll",
  "withRealTime that never ends",
];

test("without a preload, useRealTime does nothing", () => expectAllPass(["real-file"], { env: { HOW: WAYS_BACK[0] } }));

describe.each(["auto", "fast-forward"])("%s", (preload) => {
  const flags = [`--config=${preload}.toml`];

  onNewBun("a file that does not ask for real time does not get it", async () => {
    expect((await verdicts(["real-file"], { flags, env: {} })).failed.length).toBeGreaterThan(0);
  });

  for (const HOW of WAYS_BACK) {
    onNewBun(`${HOW} holds for that file alone`, () =>
      expectAllPass(["after-own-fakes", "real-file", "sleeps-an-hour"], { flags, env: { HOW } }),
    );
  }

  for (const HOW of ["useRealTime", "withRealTime"]) {
    onNewBun(`a timer made under ${HOW} keeps its place afterwards`, () =>
      expectAllPass(["starts-flushing", "needs-flush"], { flags, env: { HOW, WAY: preload } }),
    );
  }

  onNewBun("a test that hangs beside the longest interval leaves the clocks working", async () => {
    const { failed, passed } = await verdicts(["runs-away"], { flags, env: { WAY: preload } });
    expect([failed, passed]).toEqual([["hangs"], 1]);
  });

  test("BUN_CLOCK_REAL_TIME=1 switches it off", async () => {
    const { said } = await expectAllPass(["real-file"], { flags, env: { BUN_CLOCK_REAL_TIME: "1" } });
    expect(said).toEqual([]);
  });

  const hintsAfterFailing = async (HOW) => {
    const { said, failed } = await verdicts(["reported"], { flags, env: { HOW } });
    expect(failed).toEqual(["fails"]);
    return said.filter((line) => line.includes("useRealTime"));
  };

  for (const [HOW, skipped] of [
    ["after a skip", "1.5 h"],
    ["by its time limit", "1.5 h"],
    ["after another's skip", "0 ms"],
  ]) {
    onBun15(`a test that fails ${HOW} is told so`, async () =>
      expect(await hintsAfterFailing(HOW)).toEqual([
        expect.stringContaining(`failed with ${skipped} skipped and the date 1.5 h ahead of the machine's`),
      ]),
    );
  }

  onNewBun("there is one hint for a failure after a skip, on any Bun", async () =>
    expect(await hintsAfterFailing("after a skip")).toEqual([expect.stringContaining("1.5 h")]),
  );

  onNewBun("there is no hint for a failure in real time", async () =>
    expect(await hintsAfterFailing("in real time")).toEqual([]),
  );
});

onNewBun("BUN_CLOCK_PATIENCE is the patience of auto", async () => {
  const runWith = (BUN_CLOCK_PATIENCE) =>
    verdicts(["needs-real-time"], {
      flags: ["--config=auto.toml", "-t", "as it is: slow work"],
      env: { BUN_CLOCK_PATIENCE },
    });
  expect((await runWith("50000")).passed).toBe(1);
  for (const bad of ["soon", "-1"])
    expect((await runWith(bad)).stderr).toContain("BUN_CLOCK_PATIENCE must be a number");
});
