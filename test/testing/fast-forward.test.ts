// bun-clock/testing/fast-forward, preloaded into runs of the files in test/fixtures/auto.

import { afterAll, beforeAll, describe, expect } from "bun:test";
import { hasDatabases, startPostgres, startRedis, testWithDatabases } from "../support/databases.ts";
import { IS_OLD_BUN, testIf } from "../support/needs.ts";
import { onNewBun, prepareRuns, WATCHES } from "../support/preloads.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { verdicts, expectAllPass } = prepareRuns("fast-forward");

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

onNewBun("the tests that depend on the outside pass in real time", () => expectAllPass(["outside"], under("none")));

describe.each(WATCHES)("%s", (config) => {
  onNewBun("the tests that depend on the outside pass", () => expectAllPass(["outside"], under(config)));

  onNewBun("it skips whenever there is no link, and names the links that kept real time", async () => {
    const { said } = await expectAllPass(["skips"], under(config));
    expect(said).toEqual([
      expect.stringMatching(/^bun-clock: skipped 1\d(\.\d)? h of waiting\. Real time was kept for/),
    ]);
  });

  for (const [link, name] of [
    ["node:net has", `TCP to 127.0.0.1:${peer.port}`],
    ["a child has", "-e setTimeout(() => {}, 50_000)`"],
  ]) {
    onNewBun(`the closing line is enough to find a link, once ${link} closed`, async () =>
      expect((await expectAllPass(["skips"], under(config, {}, "-t", link))).said[0]).toContain(name),
    );
  }
});

describe("with real databases", () => {
  const servers = new AsyncDisposableStack();
  const urls = {};
  beforeAll(async () => {
    if (IS_OLD_BUN || !hasDatabases("postgres", "redis")) return;
    urls.POSTGRES = servers.use(await startPostgres()).url;
    urls.REDIS = servers.use(await startRedis()).url;
  });
  afterAll(() => servers.disposeAsync());
  const when = IS_OLD_BUN ? onNewBun : testWithDatabases("postgres", "redis");

  when("the tests pass in real time", () => expectAllPass(["databases"], under("none", urls)));

  for (const config of WATCHES) {
    when(`${config}: the tests pass after a file that has slept`, () =>
      expectAllPass(["sleeps-an-hour", "databases"], under(config, { ...urls, SKIPS: "1" })),
    );
  }
});

onNewBun("a test's own fakes behave as they do without it", () =>
  expectAllPass(["own-fakes"], under("fast-forward", { AUTO: "1" })),
);

onNewBun("with a new global for each file, each file has its closing line", async () => {
  const { said } = await expectAllPass(["sleeps-an-hour", "comes-after"], under("fast-forward", {}, "--isolate"));
  expect(said).toHaveLength(2);
});

onNewBun("a test that hangs or throws fails alone", async () => {
  const { failed, passed } = await verdicts(["fails"], under("fast-forward"));
  // Each test that must fail is followed by one that must pass.
  expect(failed).not.toContain("the next test passes");
  expect(failed).toHaveLength(passed);
});

testIf(IS_OLD_BUN, "this Bun is new enough")("on Bun 1.3 it leaves the run in real time, and says so", async () =>
  expect((await expectAllPass(["real-file"], under("fast-forward"))).said).toEqual([
    expect.stringContaining("needs Bun 1.4.0"),
  ]),
);
