import { afterAll, describe, expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { ignoreWhenIdle } from "bun-clock/testing";
import { startPostgres, startRedis, testWithDatabases } from "../support/databases.ts";
import { IS_BEFORE_BUN_14 } from "../support/needs.ts";
import { fromBun14, prepareRuns, WATCHES } from "../support/preloads.ts";
import { temporaryFolder } from "../support/processes.ts";
import { startSlowPeer } from "../support/real-work.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { cwd, expectAllPass } = prepareRuns("fast-forward");
const folder = temporaryFolder();
const PEER_PATH = process.platform === "win32" ? "" : join(folder.path, "socket");
const peer = await startSlowPeer(PEER_PATH);
afterAll(async () => {
  await peer[Symbol.asyncDispose]();
  folder[Symbol.dispose]();
});

const under = (config, env, ...flags) => ({
  flags: [`--config=${config}.toml`, ...flags],
  env: { PEER: `${peer.port}`, PEER_URL: peer.url, PEER_PATH, WAY: "fast-forward", ...env },
});

/** Gives the flag that preloads this call. */
function preloading(name, call) {
  writeFileSync(join(cwd, `${name}.ts`), `import { ignoreWhenIdle } from "bun-clock/testing"; ${call};`);
  return `--preload=./${name}.ts`;
}

describe.each(WATCHES)("%s", (config) => {
  fromBun14("ignored links hold time only while they are busy, and only in the file that named them", async () => {
    const { said } = await expectAllPass(
      ["ignored-links/peers", "ignored-links/worker"],
      under(config, { WAIT: "300" }),
    );
    expect(said[0]).toMatch(/kept for .*Worker \d+-parser\.js/);
  });

  fromBun14("the closing line shows the call for a link that has kept a second, and that call works", async () => {
    const [[brief], [costly]] = await Promise.all(
      ["50", "1200"].map(async (WAIT) => (await expectAllPass(["ignored-links/worker"], under(config, { WAIT }))).said),
    );
    if (/\(\d+ ms\)/.test(brief)) expect(brief).not.toContain("ignoreWhenIdle");
    const [call] = /ignoreWhenIdle\("Worker \d+-parser\.js"\)/.exec(costly);
    const preload = preloading(config, call.replace(/Worker \d+/, ""));
    await expectAllPass(
      ["either-preload/sleeps-an-hour", "ignored-links/worker"],
      under(config, { WAIT: "3600000" }, preload),
    );
  });
});

(IS_BEFORE_BUN_14 ? fromBun14 : testWithDatabases("postgres", "redis"))(
  "ignoreWhenIdle works with real databases",
  async () => {
    await using postgres = await startPostgres();
    await using redis = await startRedis();
    const preload = preloading("databases", `ignoreWhenIdle(":${postgres.port}", ":${redis.port}")`);
    const urls = { POSTGRES: postgres.url, REDIS_URL: redis.url };
    await Promise.all(
      WATCHES.flatMap((config) =>
        ["^pg", "^Bun.SQL", "^Bun.redis"].map((client) =>
          expectAllPass(["ignored-links/databases"], under(config, urls, preload, "-t", client)),
        ),
      ),
    );
  },
);

test("ignoreWhenIdle refuses bad input, and without fast-forward does nothing else", () => {
  for (const links of [[], [5432], [null], [["a"]], ["a", undefined], [{}]])
    expect(() => ignoreWhenIdle(...links)).toThrow(TypeError);
  expect(() => ignoreWhenIdle("")).toThrow(RangeError);
  expect(ignoreWhenIdle("no such link", runInNewContext("/no such link/"))).toBeUndefined();
});
