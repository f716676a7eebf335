// Work in another process holds time until it answers. REPEATS=300 makes a soak of it.

import { afterAll, expect, test } from "bun:test";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import http from "node:http";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { promisify } from "node:util";
import nodeFetch from "node-fetch";
import NodeWebSocket from "ws";
import { IS_LINUX, testIf } from "../support/needs.ts";
import { fromBun15 } from "../support/preloads.ts";
import { BUN, temporaryFolder } from "../support/processes.ts";
import {
  AMPLE,
  connectTo,
  expectPatienceSpentOnce,
  MANY_JUMPS_MS,
  REPEATS,
  startSlowPeer,
  timed,
} from "../support/real-work.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const folder = temporaryFolder();
const HAS_SH = process.platform !== "win32";
const onUnix = testIf(HAS_SH, "needs sh and Unix sockets");
const socketPath = HAS_SH ? join(folder.path, "socket") : "";
const peer = await startSlowPeer(socketPath);
const tcp = { host: "127.0.0.1", port: peer.port };

afterAll(async () => {
  await peer[Symbol.asyncDispose]();
  folder[Symbol.dispose]();
});

// A kept connection is a link for 5 s, which would change the tests of the next file.
const ask = (route) =>
  fetch(new URL(route, peer.url), { signal: AbortSignal.timeout(5000), keepalive: false }).then((r) => r.text());
const NAP = IS_LINUX ? ["sleep", "0.03"] : [BUN, "-e", "await Bun.sleep(30)"];
const PRINT_LATE = [BUN, "-e", "await Bun.sleep(30); console.log('answer')"];
const READY_LATE = [BUN, "-e", "process.on('message', () => {}); await Bun.sleep(30); process.send('ready')"];

const expectAtOnce = (options) => async (_name, work, result) => {
  for (let round = 0; round < REPEATS; round++) expect(await timed(work, options)).toEqual([result, 0]);
};

test.each([
  ["a fetch from another process", () => ask("/"), "answer"],
  ["a body that comes in parts", () => ask("/parts"), "answer"],
  ["a child that sleeps and exits", () => Bun.spawn(NAP).exited, 0],
  ["a child's output", () => Bun.spawn(PRINT_LATE).stdout.text(), "answer\n"],
  [
    "a quick child beside a slow one",
    () => Promise.all([[BUN, "-v"], NAP].map((cmd) => Bun.spawn(cmd).exited)),
    [0, 0],
  ],
  ["node:child_process", async () => (await promisify(execFile)(BUN, PRINT_LATE.slice(1))).stdout, "answer\n"],
  ["Bun's shell", () => Bun.$`${PRINT_LATE}`.text(), "answer\n"],
  [
    "a child that starts, is written to, and is killed",
    async () => {
      await using started = await startSlowPeer();
      return [await started.askOnStdin(), await started.askOnIpc(), await started.askOnStdin()];
    },
    Array(3).fill("answer"),
  ],
  [
    "a child that opens its IPC channel, and is ready only later",
    async () => {
      const { promise, resolve } = Promise.withResolvers();
      await using _child = Bun.spawn(READY_LATE, { ipc: resolve });
      return await promise;
    },
    "ready",
  ],
])("%s takes no fake time", expectAtOnce());

const talkTo = (address) => async () => {
  using client = await connectTo(address);
  const answers = [];
  for (const text of ["quick", "slow", "quick", "quick", "slow"]) answers.push(await client.ask(text));
  return answers;
};

test("a TCP client takes no fake time", () => expectAtOnce()("", talkTo(tcp), Array(5).fill("answer")));

onUnix.each([
  ["a client on a Unix socket", talkTo({ path: socketPath }), Array(5).fill("answer")],
  ["the stdin of a child from before the fake", () => peer.askOnStdin(), "answer"],
  ["the IPC channel of a child from before the fake", () => peer.askOnIpc(), "answer"],
  ["a grandchild", () => Bun.spawn(["sh", "-c", "sleep 0.03; echo answer; cat /dev/null"]).exited, 0],
])("%s takes no fake time", expectAtOnce());

const LINE_SERVER = ["sh", "-c", 'while read how; do [ "$how" = quick ] || sleep 0.002; echo answer; done'];

onUnix.each([
  ["a child that is asked again and again", [["slow\n"]]],
  ["a child that gets each request in pieces", [["sl", "o", "w", "\n"]]],
  ["a child that answers at once, and then slowly", [["quick\n"], ["slow\n"]]],
])("%s takes no fake time", (name, requests) => {
  async function work() {
    await using child = Bun.spawn(LINE_SERVER, { stdin: "pipe" });
    const reader = child.stdout.getReader();
    let answers = 0;
    for (; answers < 100; answers++) {
      for (const piece of requests[answers % requests.length]) {
        child.stdin.write(piece);
        child.stdin.flush();
      }
      expect(`${Buffer.from((await reader.read()).value)}`).toBe("answer\n");
    }
    return answers;
  }
  return expectAtOnce()(name, work, 100);
});

onUnix("a child that is disposed of is given time to exit", () => {
  async function work() {
    const script = 'trap "sleep 0.01; exit" TERM; read request; echo answer; read request';
    await using child = Bun.spawn(["sh", "-c", script], { stdin: "pipe" });
    child.stdin.write("?\n");
    child.stdin.flush();
    return `${Buffer.from((await child.stdout.getReader().read()).value)}`;
  }
  return expectAtOnce()("", work, "answer\n");
});

const nextOf = (iterable) => {
  const iterator = iterable[Symbol.asyncIterator]();
  return () => iterator.next();
};

/** Each gives the function that waits for a child's next answer. */
const READERS = {
  getReader(stdout) {
    const reader = stdout.getReader();
    return () => reader.read();
  },
  "for await": nextOf,
  "Readable.fromWeb": (stdout) => nextOf(Readable.fromWeb(stdout)),
  pipeThrough: (stdout) => nextOf(stdout.pipeThrough(new TextDecoderStream())),
  pipeTo(stdout) {
    const { readable, writable } = new TransformStream();
    stdout.pipeTo(writable);
    return nextOf(readable);
  },
};

/** With endless patience, this ends only if each answer is heard. */
async function sleepBetweenRequests(send, nextAnswer) {
  for (let request = 0; request < 3; request++) {
    send("slow\n");
    await nextAnswer();
    await Bun.sleep(1000);
  }
}

onUnix.each(Object.keys(READERS))("a child that has answered through %s costs no patience", async (way) => {
  await using child = Bun.spawn(LINE_SERVER, { stdin: "pipe" });
  const send = (text) => child.stdin.write(text) && child.stdin.flush();
  const nextAnswer = READERS[way](child.stdout);
  expect(await timed(() => sleepBetweenRequests(send, nextAnswer))).toEqual([undefined, 3000]);
});

onUnix("a child of node:child_process that has answered costs no patience", async () => {
  const child = spawn(LINE_SERVER[0], LINE_SERVER.slice(1));
  const lines = nextOf(createInterface(child.stdout));
  const outcome = await timed(() => sleepBetweenRequests((text) => child.stdin.write(text), lines));
  await once(child.stdin.end() && child, "close");
  expect(outcome).toEqual([undefined, 3000]);
});

onUnix("a child that has been logging for seconds is not expected to exit", async () => {
  await using child = Bun.spawn(["sh", "-c", "while :; do echo line; sleep 0.02; done"]);
  child.stdout.pipeTo(new WritableStream());
  await Bun.sleep(4000);
  // With endless patience, this ends only if the lines are not taken for work.
  expect(await timed(() => Bun.sleep(10))).toEqual([undefined, 10]);
});

test("a child and a fetch that were started just before the fake take no fake time", async () => {
  const { exited } = Bun.spawn(NAP);
  expect(await timed(() => exited)).toEqual([0, 0]);
  const answer = ask("/");
  expect(await timed(() => answer)).toEqual(["answer", 0]);
});

test.each([
  ["node:http", async () => `${await (await once(http.get(peer.url, { agent: false }), "response"))[0].toArray()}`],
  [
    "ws",
    async () => {
      const socket = new NodeWebSocket(`${peer.url.replace("http", "ws")}socket`);
      await once(socket, "open");
      socket.send("?");
      return `${await once(socket, "message").then(([text]) => socket.terminate() ?? text)}`;
    },
  ],
])("a request through %s takes no fake time", (name, work) => expectAtOnce()(name, work, "answer"));

fromBun15("node-fetch takes no fake time", async () => {
  const work = async () => (await nodeFetch(peer.url, { headers: { connection: "close" } })).text();
  await expectAtOnce()("", work, "answer");
});

onUnix("a child that reaps one grandchild after another takes no fake time", () => {
  const script = "echo answer; for round in $(seq 200); do cat /dev/null; done";
  return expectAtOnce()("", () => Bun.spawn(["sh", "-c", script]).exited, 0);
});

onUnix("a peer that has answered holds nothing, however patient time is", async () => {
  using before = await connectTo(tcp);
  await before.ask("slow");
  const work = async () => {
    using client = await connectTo(tcp);
    using _unused = await connectTo(tcp);
    for (const request of [() => client.ask("slow"), () => client.ask("quick"), () => ask("/"), peer.askOnStdin])
      await request().then(() => Bun.sleep(1000));
  };
  for (let round = 0; round < REPEATS; round++) expect(await timed(work)).toEqual([undefined, 4000]);
});

onUnix.each([
  ["TCP", tcp],
  ["Unix", { path: socketPath }],
])("a request on one of many %s sockets that have long been idle takes no fake time", async (_kind, address) => {
  const clients = [];
  while (clients.length < 100) clients.push(await connectTo(address));
  async function work() {
    for (const at of [0, 50, 99]) await Bun.sleep(1000).then(() => clients[at].ask("slow"));
  }
  expect(await timed(work, AMPLE)).toEqual([undefined, 3000]);
  for (const client of clients) client[Symbol.dispose]();
});

onUnix("sleeps between requests on Unix sockets are exact", async () => {
  const work = async () => {
    using client = await connectTo({ path: socketPath });
    for (const request of [() => client.ask("slow"), () => client.ask("quick"), peer.askOnIpc])
      await request().then(() => Bun.sleep(1000));
  };
  for (let round = 0; round < REPEATS; round++) expect(await timed(work, AMPLE)).toEqual([undefined, 3000]);
});

test("a silent server costs patience once", async () => {
  const work = () => {
    const signal = AbortSignal.timeout(MANY_JUMPS_MS);
    return fetch(new URL("/silent", peer.url), { signal }).catch(({ name }) => name);
  };
  const [outcome, ms] = await expectPatienceSpentOnce(work);
  expect(outcome).toBe("TimeoutError");
  expect(ms).toBeGreaterThanOrEqual(MANY_JUMPS_MS);
});

test("a silent child, and a peer that is written to again and again, cost patience once", async () => {
  const work = async () => {
    await using _child = Bun.spawn([BUN, "-e", "await Bun.sleep(1e6)"]);
    using client = await connectTo(tcp);
    setInterval(() => client.tell("."), 20);
    const start = Date.now();
    await Bun.sleep(MANY_JUMPS_MS);
    return Date.now() - start;
  };
  expect((await expectPatienceSpentOnce(work))[0]).toBe(MANY_JUMPS_MS);
});

testIf(IS_LINUX, "needs `sleep`")("hold waits for what takes longer than patience", async () => {
  const work = (_now, time) => time.hold(Bun.spawn(["sleep", "0.3"]).exited);
  expect(await timed(work, { patience: 10 })).toEqual([0, 0]);
});
