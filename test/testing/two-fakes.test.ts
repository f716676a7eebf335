// Where one kind of fake meets another, or real time.

import { describe } from "bun:test";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { fixture, runSuite } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const fromBun14 = testIf(!IS_BEFORE_BUN_14, "Bun 1.3 spins while a real timer is pending under its fake timers");

function run(files, preloads, FOLLOW = "") {
  const flags = preloads.map((name) => `--preload=bun-clock/testing/${name}`);
  if (FOLLOW) flags.push(`--preload=${fixture("two-fakes/follow.ts")}`);
  const paths = files.map((name) => `fixtures/two-fakes/${name}.ts`);
  return runSuite(paths, { flags, env: { PRELOAD: preloads[0] ?? "", FOLLOW } });
}

describe.each([
  ["no preload", []],
  ["fast-forward", ["fast-forward"]],
])("with %s", (_name, preloads) => {
  fromBun14("every pair of fakes works, with and without followFakeTimers", () =>
    Promise.all(["", "1"].map((follow) => run(["every-pair"], preloads, follow))),
  );
});

fromBun14("real time goes on from a skip", () => run(["skips-an-hour", "real-time-after-skip"], ["fast-forward"]));
