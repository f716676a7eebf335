// The preload covers all of a run: hooks, module state, a test's own fakes, and what one file leaves to the next.

import { expect } from "bun:test";
import { testIf } from "../support/needs.ts";
import { fromBun14, prepareRuns } from "../support/preloads.ts";
import { BUN, run } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { verdicts, expectAllPass } = prepareRuns("fast-forward");

fromBun14("it covers tests, hooks, module state, node:test and blocking code", () =>
  expectAllPass(["whole-run/whole-suite"]),
);

fromBun14("a test's own fakes behave as they do without it, and it goes on afterwards", async () => {
  await expectAllPass(["whole-run/own-fakes"], { flags: [], env: { WAY: "real time" } });
  await expectAllPass(["whole-run/own-fakes"]);
});

fromBun14("queues, rate limiters, cron and a client with a loopback server pass", () =>
  expectAllPass(["whole-run/queues-and-limiters"]),
);

const BUN_RESETS_FAKES = Bun.semver.order(Bun.version, "1.5.0") >= 0;

for (const left of ["nothing", "fake", "timers", "date"]) {
  const when = ["timers", "date"].includes(left)
    ? testIf(BUN_RESETS_FAKES, "before Bun 1.5 such a fake lasts into the next file")
    : fromBun14;
  when(`after a file that leaves ${left} behind, the next file's top level is on it`, () =>
    expectAllPass([`whole-run/leaves-${left}`, "whole-run/time-goes-on"]),
  );
}

fromBun14("it works with a new global for each file", () =>
  expectAllPass(["whole-run/leaves-fake", "whole-run/whole-suite", "whole-run/time-goes-on"], {
    flags: ["--config=fast-forward.toml", "--isolate"],
  }),
);

fromBun14("a test that hangs or throws fails alone", async () => {
  const { failed, passed, stderr } = await verdicts(["failing/hangs-or-throws"]);
  // Each test that must fail is followed by one that must pass.
  expect(failed).toHaveLength(passed);
  expect(failed).not.toContain("the next test passes");
  expect(stderr).toContain("from a timer");
});

fromBun14("outside bun test it says so, and changes nothing", async () => {
  const script =
    'const before = setTimeout; await import("bun-clock/testing/fast-forward").catch((error) => console.log(before === setTimeout, error.message))';
  expect((await run([BUN, "-e", script])).stdout).toMatch(/^true .*needs `bun test`.*withFakeTime/);
});

fromBun14("a spy or a misuse of Bun's fakes leaves it working", () => expectAllPass(["whole-run/spies-and-misuse"]));
