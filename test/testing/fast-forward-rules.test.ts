// When fast-forward skips and when it does not, and what it says of that.

import { afterAll, expect, test } from "bun:test";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { KeptTime } from "../../src/testing/driver/kept-time.ts";
import { IS_BEFORE_BUN_14, IS_LINUX, testIf } from "../support/needs.ts";
import { fromBun14, prepareRuns } from "../support/preloads.ts";
import { runSuite } from "../support/processes.ts";
import { startSlowPeer } from "../support/real-work.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { cwd, verdicts, expectAllPass } = prepareRuns("fast-forward");
const peer = await startSlowPeer();
afterAll(() => peer[Symbol.asyncDispose]());

const under = (config, env, ...flags) => ({
  flags: [`--config=${config}.toml`, ...flags],
  env: { PEER_URL: peer.url, WAY: config === "none" ? "real time" : "fast-forward", ...env },
});

fromBun14("the healthy work and the native timeouts pass in real time", () =>
  expectAllPass(
    ["fast-forward/work-beats-timeouts", "fast-forward/native-timeouts"],
    under("none", {}, "-t", "^(?!slowly)"),
  ),
);

for (const [name, ...files] of [
  ["work of every kind beats its timeout", "fast-forward/work-beats-timeouts"],
  ["an hour is skipped beside what has both ends in the process", "fast-forward/both-ends-in-process"],
  ["work takes its real time, and the clocks stay in order", "fast-forward/real-pace"],
  ["each file starts at the real date", "whole-run/sleeps-an-hour", "fast-forward/starts-at-real-date"],
  ["the waits of top-level code and of hooks are skipped", "fast-forward/waits-outside-tests"],
  ["a real wait of ours is not skipped over", "fast-forward/wait-from-real-time"],
])
  fromBun14(name, () => expectAllPass(files, under("fast-forward")));

fromBun14("a timeout that Bun keeps by itself is not skipped over", () =>
  expectAllPass(["fast-forward/native-timeouts"], under("fast-forward", {}, "-t", "^(?!slowly)")),
);

fromBun14("a copy of fs that was made at load is seen under --rerun-each", async () => {
  const { passed, failed } = await verdicts(
    ["fast-forward/work-beats-timeouts"],
    under("fast-forward", {}, "--rerun-each=3", "-t", "copy of fs"),
  );
  expect([failed, passed]).toEqual([[], 3]);
});

fromBun14("work is still waited for after an uncaught error", async () =>
  expect((await verdicts(["failing/work-after-uncaught-error"], under("fast-forward"))).failed).toEqual(["throws"]),
);

fromBun14("nothing is skipped while no test, hook or top-level code waits", async () => {
  const copies = [1, 2, 3, 4].map((copy) => `fast-forward/never-waits-${copy}`);
  for (const name of copies) copyFileSync(join(cwd, "fast-forward/never-waits.test.ts"), join(cwd, `${name}.test.ts`));
  expect((await expectAllPass(copies, under("fast-forward"))).said[0]).toMatch(/^bun-clock: skipped \d ms of waiting/);
});

// The figures and their order are left to the next test. Here a stall can make two equal, and other work adds to the total.
fromBun14("the closing line names three of the links that kept real time", async () => {
  const [line] = (await expectAllPass(["fast-forward/four-links"], under("fast-forward"))).said;
  expect(line).toMatch(/Real time was kept for [\d.]+ m?s in all: ([^,]+ \([\d.]+ m?s\)(, |\.)){3}/);
  expect(line).toContain("a file watcher on fourth");
});

test("the closing line lists the longest links first, and counts their shared time once", () => {
  const kept = new KeptTime();
  const checks = [
    [0, "first", "second", "third", "fourth"],
    [100, "second", "third", "fourth"],
    [200, "third", "fourth"],
    [300, "fourth"],
    [400],
    [900, "other work"],
    [907],
  ];
  for (const [ms, ...reasons] of checks) kept.note(reasons, BigInt(ms * 1e6));
  expect(kept.describe()).toBe(
    " Real time was kept for 407 ms in all: fourth (400 ms), third (300 ms), second (200 ms).",
  );
});

testIf(IS_LINUX && !IS_BEFORE_BUN_14, "needs `ulimit` and Bun 1.4").each([false, true])(
  "timers work with no descriptor free (after a first skip: %p)",
  (isWarm) =>
    expectAllPass([...(isWarm ? ["whole-run/sleeps-an-hour"] : []), "fast-forward/no-descriptors"], {
      ...under("fast-forward"),
      prefix: ["sh", "-c", 'ulimit -n 128 && exec "$@"', "sh"],
    }),
);

fromBun14("the quick reads notice a skip and a new file", () => runSuite(["testing/quick-reads.suite.ts"]));

// Each takes Bun four seconds, so they run side by side.
fromBun14("a timeout that Bun checks only every few seconds is not skipped over", () =>
  Promise.all(
    ["idleTimeout", "a handler", "Bun.listen", ...(Bun.semver.order(Bun.version, "1.5.0") < 0 ? [] : ["fetch"])].map(
      (name) => expectAllPass(["fast-forward/native-timeouts"], under("fast-forward", {}, "-t", `^slowly.*${name}`)),
    ),
  ),
);
