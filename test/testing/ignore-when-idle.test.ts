import { afterAll, expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { ignoreWhenIdle } from "bun-clock/testing";
import { childRunning, patternFor } from "../../src/testing/watch/link-names.ts";
import { startPostgres, startRedis, testWithDatabases } from "../support/databases.ts";
import { IS_BEFORE_BUN_14 } from "../support/needs.ts";
import { fromBun14, prepareRuns } from "../support/preloads.ts";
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

const under = (env, ...flags) => ({
  flags: ["--config=fast-forward.toml", ...flags],
  env: { PEER: `${peer.port}`, PEER_URL: peer.url, PEER_PATH, WAY: "fast-forward", ...env },
});

/** Gives the flag that preloads this call. */
function preloading(name, call) {
  writeFileSync(join(cwd, `${name}.ts`), `import { ignoreWhenIdle } from "bun-clock/testing"; ${call};`);
  return `--preload=./${name}.ts`;
}

fromBun14("ignored links hold time only while they are busy, and only in the file that named them", async () => {
  const { said } = await expectAllPass(["ignored-links/peers", "ignored-links/worker"], under({ WAIT: "300" }));
  expect(said[0]).toMatch(/kept for .*Worker \d+-parser\.js/);
});

fromBun14("the closing line shows the call for a link that has kept a second, and that call works", async () => {
  const [[brief], [costly]] = await Promise.all(
    ["50", "1200"].map(async (WAIT) => (await expectAllPass(["ignored-links/worker"], under({ WAIT }))).said),
  );
  if (/\(\d+ ms\)/.test(brief)) expect(brief).not.toContain("ignoreWhenIdle");
  const preload = preloading("advised", /ignoreWhenIdle\(.*\)/.exec(costly)[0]);
  await expectAllPass(["whole-run/sleeps-an-hour", "ignored-links/worker"], under({ WAIT: "3600000" }, preload));
});

fromBun14("the closing line names a link that is ignored but busy, and advises nothing", async () => {
  const [line] = (await expectAllPass(["ignored-links/no-answer"], under())).said;
  for (const port of [peer.port, new URL(peer.url).port]) expect(line).toContain(`busy TCP to 127.0.0.1:${port} (`);
  expect(line).not.toContain("ignoreWhenIdle");
});

fromBun14("the closing line counts equal names once, and advises no timeout of Bun's", async () => {
  const [line] = (await expectAllPass(["fast-forward/two-native-timeouts"], under())).said;
  expect(line).toMatch(/kept for (.*) in all: the timeout of Atomics.waitAsync \(\1\)\./);
  expect(line).not.toContain("ignoreWhenIdle");
});

(IS_BEFORE_BUN_14 ? fromBun14 : testWithDatabases("postgres", "redis"))(
  "ignoreWhenIdle works with real databases",
  async () => {
    await using postgres = await startPostgres();
    await using redis = await startRedis();
    const preload = preloading("databases", `ignoreWhenIdle(/:${postgres.port}$/, /:${redis.port}$/)`);
    const urls = { POSTGRES: postgres.url, REDIS_URL: redis.url };
    await Promise.all(
      ["^pg", "^postgres.js", "^Bun.SQL", "^Bun.redis"].map((client) =>
        expectAllPass(["ignored-links/databases"], under(urls, preload, "-t", client)),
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

test.each([
  ["TCP to 127.0.0.1:5432", "TCP to localhost:5432", "TCP to localhost:54321"],
  ["TCP to [::1]:6379", "TCP to redis:6379", "TCP to redis:16379"],
  ["Unix socket /tmp/run-ab/db.sock", "Unix socket /var/run-cd/db.sock", "Unix socket /tmp/run-ab/db-sock"],
  ["Worker 12-parser.js", "Worker 345-parser.js", "Worker 12-writer.js"],
  [
    childRunning(["/bin/bun", "/tmp/ab/serve(1).ts", "--port=41234"]),
    childRunning(["C:\\bun.exe", "C:\\cd\\serve(1).ts", "--port=5123"]),
    childRunning(["bun", "other.ts", "--port=41234"]),
  ],
  [childRunning(["sh", "9", "word ".repeat(20)]), childRunning(["sh", "123", "word ".repeat(20)]), "child `sh 9`"],
])("the advice for %s matches it on another system and in the next run", (link, again, other) => {
  const pattern = runInNewContext(patternFor(link));
  expect([link, again, other].map((name) => pattern.test(name))).toEqual([true, true, false]);
});

test("there is no advice for a port that the system has picked, or for what is no peer", () => {
  const links = ["TCP to 127.0.0.1:41234", "a client of port 3000", "UDP port 53", "a file watcher", "process 12"];
  expect(links.filter(patternFor)).toEqual([]);
});
