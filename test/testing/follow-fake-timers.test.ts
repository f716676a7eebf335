import { describe, expect } from "bun:test";
import { expectBetween } from "../support/expect.ts";
import { fromBun14, fromBun15, prepareRuns } from "../support/preloads.ts";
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

  fromBun14("our clocks and waits follow Bun's fakes", () => expectAllPass(["follow/buns-fakes"], under()));

  fromBun15("they do so in a file that is written for Vitest, with and without toFake", () =>
    runSuite(["package/toolchains/vitest-spec.ts"], { flags: preloads }),
  );

  fromBun15.each(["timers", "date"])("our clocks stop following the %s that a file leaves behind", (left) =>
    expectAllPass([`follow/leaves-${left}`, "follow/real-again"], under()),
  );
});

fromBun14.each(["timers", "date"])("without the call, our clocks do not follow Bun's fake %s", async (left) => {
  const start = Date.now();
  const { failed, stderr } = await verdicts([`follow/leaves-${left}`]);
  expect(failed).toEqual(["our clocks follow the fake that this file leaves behind"]);
  expectBetween(Number(/^Expected: 5\r?\nReceived: (.*)/m.exec(stderr)?.[1]), start - 1000, Date.now() + 1000);
});
