// When fast-forward skips and when it does not, with each watch, and what it says of that.

import { afterAll, describe, expect } from "bun:test";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { IS_BEFORE_BUN_14, IS_LINUX, testIf } from "../support/needs.ts";
import { fromBun14, fromBun15, prepareRuns, WATCHES } from "../support/preloads.ts";
import { ROOT, runSuite } from "../support/processes.ts";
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

describe.each(WATCHES)("%s", (config) => {
  for (const [name, ...files] of [
    ["work of every kind beats its timeout", "fast-forward/work-beats-timeouts"],
    ["an hour is skipped beside what has both ends in the process", "fast-forward/both-ends-in-process"],
    ["work takes its real time, and the clocks stay in order", "fast-forward/real-pace"],
    ["each file starts at the real date", "whole-run/sleeps-an-hour", "fast-forward/starts-at-real-date"],
    ["the waits of top-level code and of hooks are skipped", "fast-forward/waits-outside-tests"],
    ["a real wait of ours is not skipped over", "fast-forward/wait-from-real-time"],
  ])
    fromBun14(name, () => expectAllPass(files, under(config)));

  fromBun14("a timeout that Bun keeps by itself is not skipped over", () =>
    expectAllPass(["fast-forward/native-timeouts"], under(config, {}, "-t", "^(?!slowly)")),
  );

  fromBun14("a copy of fs that was made at load is seen under --rerun-each", async () => {
    const { passed, failed } = await verdicts(
      ["fast-forward/work-beats-timeouts"],
      under(config, {}, "--rerun-each=3", "-t", "copy of fs"),
    );
    expect([failed, passed]).toEqual([[], 3]);
  });

  fromBun14("work is still waited for after an uncaught error", async () =>
    expect((await verdicts(["failing/work-after-uncaught-error"], under(config))).failed).toEqual(["throws"]),
  );

  fromBun14("nothing is skipped while no test, hook or top-level code waits", async () => {
    const copies = [1, 2, 3, 4].map((copy) => `fast-forward/never-waits-${copy}`);
    for (const name of copies)
      copyFileSync(join(cwd, "fast-forward/never-waits.test.ts"), join(cwd, `${name}.test.ts`));
    expect((await expectAllPass(copies, under(config))).said[0]).toMatch(/^bun-clock: skipped \d ms of waiting/);
  });

  fromBun14(
    "the closing line gives the total of real time kept, and the three links that kept it longest",
    async () => {
      const [line] = (await expectAllPass(["fast-forward/four-links"], under(config))).said;
      const [, total, links] = /Real time was kept for (.*?) in all: (.*?\))\./.exec(line);
      expect(links.match(/(?<=on )\w+/g)).toEqual(["fourth", "third", "second"]);
      // They were open side by side, so the total is that of the longest, and not their sum.
      expect(links).toStartWith(`a file watcher on fourth (${total})`);
    },
  );

  testIf(IS_LINUX && !IS_BEFORE_BUN_14, "needs `ulimit` and Bun 1.4").each([false, true])(
    "timers work with no descriptor free (after a first skip: %p)",
    (isWarm) =>
      expectAllPass([...(isWarm ? ["whole-run/sleeps-an-hour"] : []), "fast-forward/no-descriptors"], {
        ...under(config),
        prefix: ["sh", "-c", 'ulimit -n 128 && exec "$@"', "sh"],
      }),
  );
});

fromBun14("the quick reads notice a skip and a new file", () => runSuite(["testing/quick-reads.suite.ts"]));

// Each takes Bun four seconds, so they run side by side.
fromBun14("a timeout that Bun checks only every few seconds is not skipped over", () =>
  Promise.all(
    [
      "idleTimeout",
      "a handler",
      "Bun.listen",
      ...(Bun.semver.order(Bun.version, "1.5.0") < 0 ? [] : ["fetch"]),
    ].flatMap((name) =>
      WATCHES.map((config) =>
        expectAllPass(["fast-forward/native-timeouts"], under(config, {}, "-t", `^slowly.*${name}`)),
      ),
    ),
  ),
);

fromBun15("a failure in a file after the one that skipped gets the hint", async () => {
  const { said } = await verdicts(["whole-run/sleeps-an-hour", "failing/expects-skipped-date"], under("fast-forward"));
  expect(said[0]).toMatch(/this test failed with 0 ms skipped .* Before it (60 min|1 h) had been skipped/);
  expect(said[0]).not.toContain("newer");
});

fromBun14("the hint says when Bun is newer than those tested", async () => {
  const newer = `--preload=${join(ROOT, "test/support/newer-bun.ts")}`;
  const flags = ["--config=none.toml", newer, "--preload=bun-clock/testing/fast-forward"];
  const { said } = await verdicts(["failing/after-skip"], { flags });
  expect(said[0]).toContain(`Bun ${Bun.version} is also newer than any that this was tested on`);
});
