// Real work in this process takes no fake time. REPEATS=300 makes a soak of it.

import { afterAll, expect, spyOn, test } from "bun:test";
import { pbkdf2, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createReadStream, readFile as readWithCallback, writeFileSync } from "node:fs";
import { open, readFile, writeFile } from "node:fs/promises";
import { createServer, get } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import zlib from "node:zlib";
import bcrypt from "bcrypt";
import { createFakeTime, fakeTime, withFakeTime } from "bun-clock/testing";
import { sleep } from "bun-clock/timers";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { BUN, fixture, output, temporaryFolder } from "../support/processes.ts";
import { ENDLESS, REPEATS, SEES_THREADS, startWorker, timed, whereThreadsShow } from "../support/real-work.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const folder = temporaryFolder();
const path = join(folder.path, "file");

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  idleTimeout: 0,
  routes: {
    "/": () => new Response("answer"),
    "/sleeps": () => Bun.sleep(2000).then(() => new Response("answer")),
    "/hashes": () => bcrypt.hash("word", 10).then(() => new Response("answer")),
    "/silent": () => new Promise(() => {}),
    "/echo": async (request) => new Response(await request.bytes()),
    "/parts": () =>
      new Response(async function* () {
        for (const part of ["an", "sw", "er"]) yield await Bun.sleep(500).then(() => part);
      }),
    "/socket": (request) => void server.upgrade(request),
  },
  websocket: { message: (socket, message) => void socket.send(message) },
});

const nodeServer = createServer((_request, response) => setTimeout(() => response.end("answer"), 2000));
await once(nodeServer.listen(0, "127.0.0.1"), "listening");

afterAll(() => {
  nodeServer.close();
  server.stop(true);
  folder[Symbol.dispose]();
});

const ask = (route, limitMs = 5000) =>
  fetch(new URL(route, server.url), { signal: AbortSignal.timeout(limitMs) }).then(
    (response) => response.text(),
    ({ name }) => name,
  );

async function echoTimes(now) {
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/socket`);
  await once(socket, "open");
  setInterval(() => socket.send("ping"), 30_000);
  const times = [];
  await new Promise((resolve) => socket.addEventListener("message", () => times.push(now()) === 3 && resolve()));
  socket.close();
  return times;
}

/** A module of 100 functions that each do nothing 1,000 times. An empty one is compiled before time can run on. */
function slowToCompile() {
  const leb128 = (number) => (number < 0x80 ? [number] : [(number & 0x7f) | 0x80, ...leb128(number >>> 7)]);
  const sized = (bytes) => [...leb128(bytes.length), ...bytes];
  const section = (id, count, item) => [id, ...sized([count, ...Array(count).fill(item).flat()])];
  const body = sized([0, ...Array(1000).fill(0x01), 0x0b]);
  const sections = [section(1, 1, [0x60, 0, 0]), section(3, 100, [0]), section(10, 100, body)];
  return Uint8Array.from([0, 0x61, 0x73, 0x6d, 1, 0, 0, 0, ...sections.flat()]);
}

const NOISE = randomBytes(500_000);
const readText = (file) => readFile(file, "utf8");

let modules = 0;

const EVERYWHERE = [
  ["a fetch from our own server", () => ask("/"), "answer", 0],
  ["a handler that sleeps", () => ask("/sleeps"), "answer", 2000],
  ["a handler that never answers", () => ask("/silent", 60_000), "TimeoutError", 60_000],
  ["several at once", () => Promise.all([ask("/sleeps"), ask("/"), ask("/sleeps")]), Array(3).fill("answer"), 2000],
  [
    "a large body, both ways",
    () =>
      fetch(new URL("/echo", server.url), { method: "POST", body: new Uint8Array(4e6) }).then(
        async (r) => (await r.bytes()).length,
      ),
    4e6,
    0,
  ],
  ["a WebSocket that pings", echoTimes, [30_000, 60_000, 90_000], 90_000],
  ["Bun.write and Bun.file", () => Bun.write(path, "bun").then(() => Bun.file(path).text()), "bun", 0],
  ["node:fs/promises", () => writeFile(path, "node").then(() => readText(path)), "node", 0],
  ["node:fs", () => writeFile(path, "back").then(() => promisify(readWithCallback)(path, "utf8")), "back", 0],
  ["a file's stream", () => writeFile(path, "flow").then(() => createReadStream(path, "utf8").toArray()), ["flow"], 0],
  [
    "a file handle",
    async () => {
      await using handle = await open(path, "w");
      return (await handle.write("four")).bytesWritten;
    },
    4,
    0,
  ],
  ["a read that fails", () => readText(`${path}.missing`).catch(({ code }) => code), "ENOENT", 0],
  ["crypto.subtle", () => crypto.subtle.digest("SHA-256", new Uint8Array(1e6)).then((sum) => sum.byteLength), 32, 0],
  [
    "Bun.password",
    () => Bun.password.hash("word", { algorithm: "bcrypt", cost: 6 }).then((hash) => Bun.password.verify("word", hash)),
    true,
    0,
  ],
  ["a zlib stream", async () => (await zlib.createGzip().end(NOISE).toArray()).length > 1, true, 0],
  [
    "a zlib stream that fails",
    async () => {
      const [{ code }] = await once(zlib.createGunzip().end("no gzip"), "error");
      await Bun.sleep(5);
      return code;
    },
    "Z_DATA_ERROR",
    5,
  ],
  ["Bun.zstdCompress", async () => (await Bun.zstdCompress(NOISE)).length > 0, true, 0],
  ["Bun.build", async () => (await Bun.build({ entrypoints: [fixture("busy-worker.ts")] })).success, true, 0],
  ["zlib", async () => `${await promisify(zlib.gunzip)(await promisify(zlib.gzip)("text"))}`, "text", 0],
  [
    "WebAssembly",
    async () => {
      // Just after other work the compiler's threads are polled too, which would hide a missing wrap.
      await Bun.sleep(1);
      await Bun.sleep(1);
      return WebAssembly.Module.exports(await WebAssembly.compile(slowToCompile()));
    },
    [],
    2,
  ],
];

/** No wrapped call shows these, so the event loop or the threads have to. */
const NOT_WRAPPED = [
  ["an imported pbkdf2", () => promisify(pbkdf2)("word", "salt", 20_000, 8, "sha256").then((key) => key.length), 8, 0],
  [
    "import()",
    async () => {
      const file = join(folder.path, `module-${modules++}.ts`);
      writeFileSync(file, "export const answer: number = 42;");
      return (await import(file)).answer;
    },
    42,
    0,
  ],
];

const ON_UNWRAPPED_THREADS = [
  ["a handler that runs an add-on, behind a timeout of 3 s", () => ask("/hashes", 3000), "answer", 0],
  ["a body that comes in parts", () => ask("/parts"), "answer", 1500],
  [
    "a Worker that starts and computes",
    async () => {
      using worker = await startWorker();
      return await worker.compute(20);
    },
    "answer",
    0,
  ],
];

async function expectExact(_name, work, result, ms) {
  for (let round = 0; round < REPEATS; round++) expect(await timed(work)).toEqual([result, ms]);
}

// These come before the handler that never answers. Bun 1.4.0 keeps its request open, and other work hides behind that.
testIf(SEES_THREADS || !IS_BEFORE_BUN_14, "the event loop is not asked before Bun 1.4").each(NOT_WRAPPED)(
  "%s",
  expectExact,
);
test.each(EVERYWHERE)("%s", expectExact);
whereThreadsShow.each(ON_UNWRAPPED_THREADS)("%s", expectExact);

const seesNodeHttp = SEES_THREADS || Bun.semver.order(Bun.version, "1.5.0") >= 0;

testIf(seesNodeHttp, "before Bun 1.5 its client is not built on node:net")("node:http at both ends", () => {
  async function work() {
    const [response] = await once(
      get({ host: "127.0.0.1", port: nodeServer.address().port, agent: false }),
      "response",
    );
    return `${await response.toArray()}`;
  }
  return expectExact("", work, "answer", 2000);
});

whereThreadsShow("work takes no fake time outside bun test either", async () => {
  expect(JSON.parse(await output([BUN, fixture("without-test-runner.ts")]))).toEqual({
    "an add-on behind a fetch": 0,
    "round trips on a MessageChannel": 0,
    "a message that a server of ws sends after 3 s": 3,
  });
});

test("time.run waits for work that was started just before it", async () => {
  using time = fakeTime({ timers: true });
  const start = performance.now();
  expect(await time.run(ask("/sleeps"), ENDLESS)).toBe("answer");
  expect(performance.now() - start).toBe(2000);
});

test("a fake that is not installed waits for work that its run starts", async () => {
  const time = createFakeTime();
  const read = () => writeFile(path, "in time").then(() => readText(path));
  const options = { clock: time.monotonic };
  const race = Promise.race([sleep(1, options).then(read), sleep(2, options)]);
  expect(await time.run(race, ENDLESS)).toBe("in time");
});

test("a test's own spies and stand-ins are left as they are", async () => {
  const standIns = { WebSocket: undefined, Response: class {}, Request: undefined, crypto: {} };
  const originals = Object.keys(standIns).map((name) => [name, Object.getOwnPropertyDescriptor(globalThis, name)]);
  for (const [name, value] of Object.entries(standIns))
    Object.defineProperty(globalThis, name, { value, configurable: true, writable: true });
  const spies = [
    spyOn(Bun, "write").mockImplementation(() => sleep(7)),
    spyOn(globalThis, "fetch").mockImplementation(() => sleep(8)),
  ];
  try {
    const work = () =>
      Promise.all([Bun.write(path, ""), fetch(server.url)]).then(() => expect(Bun.write).toHaveBeenCalled());
    expect(await timed(work)).toEqual([undefined, 8]);
  } finally {
    for (const spy of spies) spy.mockRestore();
    Object.defineProperties(globalThis, Object.fromEntries(originals));
  }
});

test("patience: 0 waits for no real work", async () => {
  const hash = Bun.password.hash("word", { algorithm: "bcrypt", cost: 12 });
  expect(await withFakeTime(() => Promise.race([hash, sleep(1)]), { patience: 0 })).toBeUndefined();
  await hash;
});
