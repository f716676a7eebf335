// Run by silence.test.ts. REPEATS=20 makes a soak of it.

import { afterAll, expect, test } from "bun:test";
import { Resolver } from "node:dns/promises";
import { once } from "node:events";
import { unwatchFile, watchFile, writeFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { withFakeTime, withRealTime } from "bun-clock/testing";
import { sleep } from "bun-clock/timers";
import pg from "pg";
import { realMs } from "../../src/testing/bun/real-time.ts";
import { hasDatabases, startPostgres, startRedis, testWithDatabases } from "../support/databases.ts";
import { testIf } from "../support/needs.ts";
import { fromBun14 } from "../support/preloads.ts";
import { BUN, temporaryFolder } from "../support/processes.ts";
import { CHILD_PATIENCE_MS, connectTo, startSlowPeer } from "../support/real-work.ts";

const { REPEATS = 1 } = process.env;
const host = "127.0.0.1";
const LIMIT_MS = 120_000;
const onUnix = testIf(process.platform !== "win32", "needs Unix sockets or signals");

const folder = temporaryFolder();
const path = process.platform === "win32" ? "" : join(folder.path, "socket");
const postgres = hasDatabases("postgres") ? await withRealTime(startPostgres) : undefined;
const peer = await startSlowPeer(path);
const tcp = { host, port: peer.port };

afterAll(() =>
  withRealTime(async () => {
    await Promise.all([peer, postgres].map((server) => server?.[Symbol.asyncDispose]()));
    folder[Symbol.dispose]();
  }),
);

const inFakeTime = (body, patience = CHILD_PATIENCE_MS) => withFakeTime(body, { patience });

/** The timeout is set just after the request, as most libraries do it. */
function limited(promise) {
  let timer = null;
  const timeout = new Promise((resolve) => {
    timer = setTimeout(resolve, LIMIT_MS, "timed out");
  });
  return Promise.race([promise, timeout]).finally(() => clearTimeout(timer));
}

async function expectAnswer(work, answer = "answer") {
  for (let round = 0; round < Number(REPEATS); round++) expect(await inFakeTime(work)).toEqual(answer);
}

async function textUpTo(last, chunks) {
  let text = "";
  for await (const chunk of chunks) {
    text += Buffer.from(chunk);
    if (text.includes(last)) break;
  }
  return text.trim();
}

async function askInParts(address) {
  const socket = net.connect(address);
  await limited(once(socket, "connect"));
  socket.write("parts");
  return limited(textUpTo("swer", socket));
}

const script = (text) => Bun.spawn([BUN, "-e", `${text}; setInterval(() => {}, 1000)`]);

test.each([
  ["an answer in parts", () => askInParts(tcp)],
  [
    "a child that logs before it is ready",
    async () => {
      await using child = script(`process.stdout.write("an"); await Bun.sleep(100); console.log("swer")`);
      return await limited(textUpTo("swer", child.stdout));
    },
  ],
  [
    "a Worker that blocks",
    async () => {
      const source = `onmessage = () => { Bun.sleepSync(100); postMessage("answer") }; postMessage("ready")`;
      const worker = new Worker(URL.createObjectURL(new Blob([source])));
      await limited(once(worker, "message"));
      await Bun.sleep(1);
      worker.postMessage("job");
      return limited(once(worker, "message").then(([{ data }]) => data)).finally(() => worker.terminate());
    },
  ],
  [
    "a host name whose look-up is slow",
    async () => {
      const resolver = new Resolver();
      resolver.setServers([`${host}:${peer.udpPort}`]);
      const lookup = (name, _options, found) => resolver.resolve4(name).then(([address]) => found(null, address, 4));
      return askInParts({ host: "peer.test", port: peer.port, lookup, autoSelectFamily: false });
    },
  ],
  [
    "a request over UDP",
    async () => {
      const { promise, resolve } = Promise.withResolvers();
      const socket = await Bun.udpSocket({ hostname: host, socket: { data: () => resolve("answer") } });
      await Bun.sleep(1);
      socket.send(new Uint8Array(17), peer.udpPort, host);
      return limited(promise).finally(() => socket.close());
    },
  ],
  [
    "Bun.connect",
    async () => {
      const { promise, resolve } = Promise.withResolvers();
      const data = (_socket, text) => text.includes("swer") && resolve("answer");
      const socket = await Bun.connect({ hostname: host, port: peer.port, socket: { data } });
      socket.write("parts");
      return limited(promise).finally(() => socket.close());
    },
  ],
  [
    "fs.watchFile",
    async () => {
      const file = join(folder.path, "watched");
      const changed = () => limited(once(watcher, "change").then(() => "answer"));
      writeFileSync(file, "");
      const watcher = watchFile(file, { interval: 20 }, () => {});
      // Long enough for the watcher to have seen the file as it was.
      await Bun.sleep(4000);
      writeFileSync(file, "changed");
      return changed().finally(() => unwatchFile(file));
    },
  ],
])("%s beats its timeout", (_name, work) => expectAnswer(work));

onUnix("a Unix connection on a descriptor that is used again beats its timeout", () =>
  expectAnswer(async () => {
    const answers = [];
    for (let round = 0; round < 3; round++) answers.push(await askInParts({ path }));
    return answers;
  }, Array(3).fill("answer")),
);

onUnix("a child that is sent a signal beats its timeout", () =>
  expectAnswer(async () => {
    await using child = script(`process.on("SIGHUP", () => setTimeout(process.exit, 50, 7)); console.log("ready")`);
    await limited(child.stdout.getReader().read());
    await Bun.sleep(1);
    child.kill("SIGHUP");
    return await limited(child.exited);
  }, 7),
);

testWithDatabases("postgres").each([
  ["a notice and then its result", "drop table if exists gone; create temp table x (id serial primary key)", undefined],
  ["5,000 rows", "select n, repeat('x', 100) from generate_series(1, 5000) n", 5000],
])("pg gets %s within its query_timeout", (_name, query, rowCount) =>
  expectAnswer(async () => {
    const client = new pg.Client({ connectionString: postgres.url, query_timeout: LIMIT_MS });
    await limited(client.connect());
    const counts = [];
    for (let round = 0; round < 5; round++) {
      counts.push((await client.query(query)).rowCount);
      await client.query("drop table if exists x");
    }
    await limited(client.end());
    return counts;
  }, Array(5).fill(rowCount)),
);

testWithDatabases("postgres")("Bun.SQL beats its timeout, in a transaction too", () =>
  expectAnswer(async () => {
    await using sql = new Bun.SQL(postgres.url, { max: 1 });
    await limited(sql`select pg_sleep(0.03)`);
    return await sql.begin(async (within) => {
      await Bun.sleep(1);
      return (await limited(within`select 'answer' as text, pg_sleep(0.03)`))[0].text;
    });
  }),
);

testWithDatabases("redis")("Bun.RedisClient beats its timeout", async () => {
  const redis = await withRealTime(startRedis);
  const client = new Bun.RedisClient(redis.url);
  await expectAnswer(() => limited(client.send("BLPOP", ["nothing", "0.03"])), null).finally(() => {
    client.close();
    return withRealTime(redis[Symbol.asyncDispose]);
  });
});

const onSocket = (address) => async () => {
  const client = await connectTo(address);
  return { ask: () => client.ask("quick"), [Symbol.dispose]: client[Symbol.dispose] };
};

const POLLS = {
  TCP: onSocket(tcp),
  fetch: () => ({ ask: async () => (await fetch(new URL("/quick", peer.url))).text(), [Symbol.dispose]() {} }),
  ...(path && { "a Unix socket": onSocket({ path }) }),
  ...(path && {
    "a child's stdin"() {
      const child = Bun.spawn(["sh", "-c", "while read line; do echo answer; done"], { stdin: "pipe" });
      const reader = child.stdout.getReader();
      async function ask() {
        child.stdin.write("?\n");
        child.stdin.flush();
        return `${Buffer.from((await reader.read()).value)}`.trim();
      }
      return { ask, [Symbol.dispose]: () => child.kill() };
    },
  }),
};

// If sleeps waited for silence, each would take 3 s. A loaded machine can make one that slow, so only a run of them fails.
fromBun14.each(Object.keys(POLLS))("a peer that is polled 100 times by %s stays exact", (kind) =>
  expectAnswer(async () => {
    using client = await POLLS[kind]();
    const start = Date.now();
    let slowInARow = 0;
    for (let poll = 0; poll < 100; poll++) {
      expect(await limited(client.ask())).toBe("answer");
      const sleptAtMs = realMs();
      await Bun.sleep(60_000);
      slowInARow = realMs() - sleptAtMs >= 2500 ? slowInARow + 1 : 0;
      expect(slowInARow).toBeLessThan(10);
    }
    return Date.now() - start;
  }, 6_000_000),
);

test("a timeout does fire, once the peers have been silent for a twentieth of it", () =>
  inFakeTime(async () => {
    using client = await connectTo(tcp);
    const [start, timeout] = [Date.now(), Bun.sleep(2000)];
    const askedMs = realMs();
    await client.ask("quick");
    await timeout;
    expect(realMs() - askedMs).toBeGreaterThanOrEqual(100);
    expect(Date.now() - start).toBe(2000);
  }));

test("a peer that never falls silent does not stop time", () =>
  inFakeTime(async () => {
    const socket = net.connect(tcp).resume();
    socket.write("chatter");
    await limited(once(socket, "data"));
    const [start, timeout] = [Date.now(), Bun.sleep(300)];
    socket.write("anything");
    await timeout.finally(() => socket.destroy());
    expect(Date.now() - start).toBe(300);
  }, 200));

test.each([
  ["AbortSignal.timeout", () => once(AbortSignal.timeout(LIMIT_MS), "abort")],
  ["Bun.sleep", () => Bun.sleep(LIMIT_MS)],
  ["sleep", () => sleep(LIMIT_MS)],
])("a timeout made with %s waits for silence", (_name, timeout) =>
  expectAnswer(() => Promise.race([timeout(), askInParts(tcp)])),
);
