// bun-clock/testing/fast-forward, preloaded into runs of the files in test/fixtures/user-suites.

import { afterAll, beforeAll, describe, expect } from "bun:test";
import { hasDatabases, startPostgres, startRedis, testWithDatabases } from "../support/databases.ts";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { fromBun14, prepareRuns } from "../support/preloads.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { expectAllPass } = prepareRuns("fast-forward");

const peer = Bun.listen({
  hostname: "127.0.0.1",
  port: 0,
  socket: {
    data(socket, text) {
      if (`${text}` !== "?") return;
      socket.write("a");
      setTimeout(() => socket.write("z"), 50);
    },
  },
});
afterAll(() => peer.stop(true));

const under = (config, env, ...flags) => ({
  flags: [`--config=${config}.toml`, ...flags],
  env: { PEER: `${peer.port}`, WAY: config === "none" ? "real time" : "fast-forward", ...env },
});

fromBun14("the tests that depend on the outside pass in real time", () =>
  expectAllPass(["fast-forward/depends-on-outside"], under("none")),
);

fromBun14("the tests that depend on the outside pass", () =>
  expectAllPass(["fast-forward/depends-on-outside"], under("fast-forward")),
);

fromBun14("it skips whenever there is no link, and names the links that kept real time", async () => {
  const { said } = await expectAllPass(["fast-forward/skips-between-links"], under("fast-forward"));
  expect(said).toEqual([expect.stringMatching(/^bun-clock: skipped 1\d(\.\d)? h of waiting\. Real time was kept for/)]);
});

for (const [link, name] of [
  ["node:net has", `TCP to 127.0.0.1:${peer.port}`],
  ["a child has", "-e setTimeout(() => {}, 50_000)`"],
]) {
  fromBun14(`the closing line is enough to find a link, once ${link} closed`, async () =>
    expect(
      (await expectAllPass(["fast-forward/skips-between-links"], under("fast-forward", {}, "-t", link))).said[0],
    ).toContain(name),
  );
}

describe("with real databases", () => {
  const servers = new AsyncDisposableStack();
  const urls = {};
  beforeAll(async () => {
    if (IS_BEFORE_BUN_14 || !hasDatabases("postgres", "redis")) return;
    urls.POSTGRES = servers.use(await startPostgres()).url;
    urls.REDIS = servers.use(await startRedis()).url;
  });
  afterAll(() => servers.disposeAsync());
  const when = IS_BEFORE_BUN_14 ? fromBun14 : testWithDatabases("postgres", "redis");

  when("the tests pass in real time", () => expectAllPass(["fast-forward/databases"], under("none", urls)));

  when("the tests pass after a file that has slept", () =>
    expectAllPass(["whole-run/sleeps-an-hour", "fast-forward/databases"], under("fast-forward", urls)),
  );
});

fromBun14("with a new global for each file, each file has its closing line", async () => {
  const { said } = await expectAllPass(
    ["whole-run/sleeps-an-hour", "whole-run/time-goes-on"],
    under("fast-forward", {}, "--isolate"),
  );
  expect(said).toHaveLength(2);
});

testIf(IS_BEFORE_BUN_14, "this Bun is new enough")("on Bun 1.3 it leaves the run in real time, and says so", async () =>
  expect((await expectAllPass(["real-time/not-asked"], under("fast-forward"))).said).toEqual([
    expect.stringContaining("needs Bun 1.4.0"),
  ]),
);
