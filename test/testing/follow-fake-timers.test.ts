import { describe, expect } from "bun:test";
import { onBun15, onNewBun, prepareRuns } from "../support/preloads.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { verdicts, expectAllPass } = prepareRuns("none");

const FOLLOW = "--preload=./follow-preload.test.ts";
const FAST_FORWARD = "--preload=bun-clock/testing/fast-forward";

describe.each([
  ["alone", [FOLLOW]],
  ["after fast-forward", [FAST_FORWARD, FOLLOW]],
  ["before fast-forward", [FOLLOW, FAST_FORWARD]],
])("%s", (_name, preloads) => {
  const under = (env) => ({
    flags: ["--config=none.toml", ...preloads],
    env: { WAY: preloads.includes(FAST_FORWARD) ? "fast-forward" : "real time", ...env },
  });

  onNewBun("our clocks and waits follow Bun's fakes", () => expectAllPass(["follows"], under()));

  onBun15.each(["timers", "date"])("our clocks stop following the %s that a file leaves behind", (LEAVE) =>
    expectAllPass(["leaves-buns-fakes", "after-left-fakes"], under({ LEAVE })),
  );
});

onNewBun("without the call, Bun's fakes reach none of our clocks", async () =>
  expect((await verdicts(["leaves-buns-fakes"], { env: { LEAVE: "timers" } })).failed).toHaveLength(1),
);
