// bun-clock/testing/auto, preloaded into runs of the files in test/fixtures/user-suites.

import { expect, test } from "bun:test";
import { testIf } from "../support/needs.ts";
import { fromBun14, prepareRuns } from "../support/preloads.ts";
import { BUN, run } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { verdicts, expectAllPass } = prepareRuns("auto");

fromBun14("it covers tests, hooks, module state, node:test and blocking code", () =>
  expectAllPass(["exact/whole-suite"]),
);

fromBun14("a test's own fakes behave as they do without it, and it goes on afterwards", async () => {
  await expectAllPass(["either-preload/own-fakes"], { flags: [], env: { WAY: "real time" } });
  await expectAllPass(["either-preload/own-fakes"]);
});

fromBun14("queues, rate limiters, cron and a client with a loopback server pass", () =>
  expectAllPass(["exact/queues-and-limiters"]),
);

fromBun14("each kind of test that needs real time fails without withRealTime, and passes with it", async () => {
  const runOnly = (names, env) =>
    verdicts(["exact/needs-real-time"], { flags: ["--config=auto.toml", "-t", names], env });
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

for (const left of ["nothing", "fake", "timers", "date"]) {
  const when = ["timers", "date"].includes(left)
    ? testIf(BUN_RESETS_FAKES, "before Bun 1.5 such a fake lasts into the next file")
    : fromBun14;
  when(`after a file that leaves ${left} behind, the next file's top level is on it`, () =>
    expectAllPass([`exact/leaves-${left}`, "either-preload/time-goes-on"]),
  );
}

fromBun14("it works with a new global for each file", () =>
  expectAllPass(["exact/leaves-fake", "exact/whole-suite", "either-preload/time-goes-on"], {
    flags: ["--config=auto.toml", "--isolate"],
  }),
);

fromBun14("a test that hangs or throws fails alone", async () => {
  const { failed, passed, stderr } = await verdicts(["failing/hangs-or-throws"]);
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

fromBun14("a spy or a misuse of Bun's fakes leaves it working", () =>
  expectAllPass(["either-preload/spies-and-misuse"]),
);
