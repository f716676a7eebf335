// When fast-forward skips and when it does not, with each watch, and what it says of that.

import { afterAll, describe, expect } from "bun:test";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { IS_LINUX, IS_OLD_BUN, testIf } from "../support/needs.ts";
import { onBun15, onNewBun, prepareRuns, WATCHES } from "../support/preloads.ts";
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

onNewBun("the healthy work and the native timeouts pass in real time", () =>
  expectAllPass(["healthy-work", "native-timeouts"], under("none", {}, "-t", "^(?!slowly)")),
);

describe.each(WATCHES)("%s", (config) => {
  for (const [name, ...files] of [
    ["work of every kind beats its timeout", "healthy-work"],
    ["an hour is skipped beside what has both ends in the process", "own-ends"],
    ["work takes its real time, and the clocks stay in order", "rules"],
    ["each file starts at the real date", "sleeps-an-hour", "new-date"],
    ["the waits of top-level code and of hooks are skipped", "waits-outside-tests"],
    ["a real wait of ours is not skipped over", "real-wait"],
  ])
    onNewBun(name, () => expectAllPass(files, under(config)));

  onNewBun("a timeout that Bun keeps by itself is not skipped over", () =>
    expectAllPass(["native-timeouts"], under(config, {}, "-t", "^(?!slowly)")),
  );

  onNewBun("a copy of fs that was made at load is seen under --rerun-each", async () => {
    const { passed, failed } = await verdicts(
      ["healthy-work"],
      under(config, {}, "--rerun-each=3", "-t", "copy of fs"),
    );
    expect([failed, passed]).toEqual([[], 3]);
  });

  onNewBun("work is still waited for after an uncaught error", async () =>
    expect((await verdicts(["after-uncaught"], under(config))).failed).toEqual(["throws"]),
  );

  onNewBun("nothing is skipped while no test, hook or top-level code waits", async () => {
    const copies = [1, 2, 3, 4].map((copy) => `never-waits-${copy}`);
    for (const name of copies) copyFileSync(join(cwd, "never-waits.test.ts"), join(cwd, `${name}.test.ts`));
    expect((await expectAllPass(copies, under(config))).said[0]).toMatch(/^bun-clock: skipped \d ms of waiting/);
  });

  onNewBun("the closing line gives the total of real time kept, and the three links that kept it longest", async () => {
    const [line] = (await expectAllPass(["four-links"], under(config))).said;
    const [, total, links] = /Real time was kept for (.*?) in all: (.*?\))\./.exec(line);
    expect(links.match(/(?<=on )\w+/g)).toEqual(["fourth", "third", "second"]);
    // They were open side by side, so the total is that of the longest, and not their sum.
    expect(links).toStartWith(`a file watcher on fourth (${total})`);
  });

  testIf(IS_LINUX && !IS_OLD_BUN, "needs `ulimit` and Bun 1.4").each(["", "1"])(
    "timers work with no descriptor free (warm: %p)",
    (WARM) =>
      expectAllPass(["no-descriptors"], {
        ...under(config, { WARM }),
        prefix: ["sh", "-c", 'ulimit -n 128 && exec "$@"', "sh"],
      }),
  );
});

// Each takes Bun four seconds, so they run side by side.
onNewBun("a timeout that Bun checks only every few seconds is not skipped over", () =>
  Promise.all(
    [
      "idleTimeout",
      "a handler",
      "Bun.listen",
      ...(Bun.semver.order(Bun.version, "1.5.0") < 0 ? [] : ["fetch"]),
    ].flatMap((name) =>
      WATCHES.map((config) => expectAllPass(["native-timeouts"], under(config, {}, "-t", `^slowly.*${name}`))),
    ),
  ),
);

onBun15("a failure in a file after the one that skipped gets the hint", async () => {
  const { said } = await verdicts(["sleeps-an-hour", "new-date"], under("fast-forward", { FAILS: "1" }));
  expect(said[0]).toMatch(/this test failed with 0 ms skipped .* Before it (60 min|1 h) had been skipped/);
  expect(said[0]).not.toContain("newer");
});

onNewBun("the hint says when Bun is newer than those tested", async () => {
  writeFileSync(join(cwd, "newer.ts"), "Bun.semver.order = () => 1;");
  const flags = ["--config=none.toml", "--preload=./newer.ts", "--preload=bun-clock/testing/fast-forward"];
  const { said } = await verdicts(["reported"], { flags, env: { HOW: "after a skip" } });
  expect(said[0]).toContain(`Bun ${Bun.version} is also newer than any that this was tested on`);
});
