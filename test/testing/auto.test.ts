// bun-clock/testing/auto, preloaded into runs of the files in test/fixtures/auto.

import { expect, test } from "bun:test";
import { testIf } from "../support/needs.ts";
import { onNewBun, prepareRuns } from "../support/preloads.ts";
import { BUN, run } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { verdicts, expectAllPass } = prepareRuns("auto");

onNewBun("it covers tests, hooks, module state, node:test and blocking code", () => expectAllPass(["covers"]));

onNewBun("a test's own fakes behave as they do without it, and it goes on afterwards", async () => {
  await expectAllPass(["own-fakes"], { flags: [], env: {} });
  await expectAllPass(["own-fakes"]);
});

onNewBun("queues, rate limiters, cron and a client with a loopback server pass", () => expectAllPass(["usual-suites"]));

onNewBun("each kind of test that needs real time fails without withRealTime, and passes with it", async () => {
  const runOnly = (names, env) => verdicts(["needs-real-time"], { flags: ["--config=auto.toml", "-t", names], env });
  function expectOnlyRealTimeToPass({ failed, passed }) {
    expect(failed).not.toBeEmpty();
    expect(failed.filter((name) => !name.startsWith("as it is"))).toEqual([]);
    // They come in pairs, after one test that only moves the date.
    expect(passed).toBeLessThanOrEqual(failed.length + 1);
  }
  // Only the slow work is meant to outlast the patience. On a busy or emulated machine a hash outlasts the default too.
  expectOnlyRealTimeToPass(await runOnly("^(?!.*slow work)", { BUN_CLOCK_PATIENCE: "50000" }));
  expectOnlyRealTimeToPass(await runOnly("slow work", {}));
});

const BUN_RESETS_FAKES = Bun.semver.order(Bun.version, "1.5.0") >= 0;

for (const LEAVE of ["nothing", "fake", "timers", "date"]) {
  const when = ["timers", "date"].includes(LEAVE)
    ? testIf(BUN_RESETS_FAKES, "before Bun 1.5 such a fake lasts into the next file")
    : onNewBun;
  when(`after a file that leaves ${LEAVE} behind, the next file's top level is on it`, () =>
    expectAllPass(["leaves-fakes", "comes-after"], { env: { LEAVE } }),
  );
}

onNewBun("it works with a new global for each file", () =>
  expectAllPass(["leaves-fakes", "covers", "comes-after"], {
    flags: ["--config=auto.toml", "--isolate"],
    env: { LEAVE: "fake" },
  }),
);

onNewBun("a test that hangs or throws fails alone", async () => {
  const { failed, passed, stderr } = await verdicts(["fails"]);
  // Each test that must fail is followed by one that must pass.
  expect(failed).toHaveLength(passed);
  expect(failed).not.toContain("the next test passes");
  expect(stderr).toContain("from a timer");
});

test("outside bun test it says so, and changes nothing", async () => {
  const script =
    'const before = setTimeout; await import("bun-clock/testing/auto").catch((error) => console.log(before === setTimeout, error.message))';
  expect((await run([BUN, "-e", script])).stdout).toMatch(/^true .*needs `bun test`.*withFakeTime/);
});

onNewBun("a spy or a misuse of Bun's fakes leaves it working", () => expectAllPass(["after-own-fakes"]));
