import { describe, expect } from "bun:test";
import { expectBetween } from "../support/expect.ts";
import { onBun15, onNewBun, prepareRuns } from "../support/preloads.ts";
import { fixture, runSuite } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { verdicts, expectAllPass } = prepareRuns("none");

const FOLLOW = `--preload=${fixture("two-fakes/follow.ts")}`;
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

  onBun15("they do so in a file that is written for Vitest, with and without toFake", () =>
    runSuite(["package/toolchains/vitest-spec.ts"], { flags: preloads }),
  );

  onBun15.each(["timers", "date"])("our clocks stop following the %s that a file leaves behind", (LEAVE) =>
    expectAllPass(["leaves-buns-fakes", "after-left-fakes"], under({ LEAVE })),
  );
});

onNewBun.each(["timers", "date"])("without the call, our clocks do not follow Bun's fake %s", async (LEAVE) => {
  const start = Date.now();
  const { failed, stderr } = await verdicts(["leaves-buns-fakes"], { env: { LEAVE } });
  expect(failed).toEqual(["our clocks follow the fake that this file leaves behind"]);
  expectBetween(Number(/^Expected: 5\r?\nReceived: (.*)/m.exec(stderr)?.[1]), start - 1000, Date.now() + 1000);
});
