import { afterAll, expect, test } from "bun:test";
import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { Resolver } from "node:dns";
import { once } from "node:events";
import { mkdirSync, unwatchFile, watch, watchFile, writeFileSync } from "node:fs";
import { watch as watchEvents } from "node:fs/promises";
import http from "node:http";
import net from "node:net";
import { join } from "node:path";
import tls from "node:tls";
import { Worker as NodeWorker } from "node:worker_threads";
import pg from "pg";
import { realWork } from "../../src/testing/watch/real-work.ts";
import { startPostgres, startRedis, testWithDatabases } from "../support/databases.ts";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { BUN, fixture, temporaryFolder } from "../support/processes.ts";
import { connectTo, startSlowPeer } from "../support/real-work.ts";

const host = "127.0.0.1";
const folder = temporaryFolder();
const HAS_UNIX_SOCKETS = process.platform !== "win32";
const path = HAS_UNIX_SOCKETS ? join(folder.path, "socket") : "";
realWork.open();
const peer = await startSlowPeer(path);
const { port } = peer;
const httpPort = Number(new URL(peer.url).port);

afterAll(async () => {
  realWork.close();
  await peer[Symbol.asyncDispose]();
  folder[Symbol.dispose]();
});

function links() {
  realWork.poll();
  return realWork.links().filter((name) => !name.includes("slow-peer"));
}

async function until(condition) {
  for (let tries = 0; tries < 3000 && !condition(); tries++) await Bun.sleep(1);
}

/** `open` gives the function that closes the link. */
async function expectLink(name, open) {
  expect(links()).toEqual([]);
  const close = await open();
  try {
    expect(links()).toContainEqual(expect.stringContaining(name));
  } finally {
    await close();
  }
  await until(() => links().length === 0);
  expect(links()).toEqual([]);
}

const destroying = (stream) => () => void stream.on("error", () => {}).destroy();
const closing = (handle) => () => handle.close();
const after = (emitter, event) => once(emitter, event).then(() => emitter);
const IDLE = [BUN, "-e", "console.log('idle'); await Bun.sleep(1e6)"];

test.each([
  ["node:net", `${host}:${port}`, () => after(net.connect(port, host), "connect").then(destroying)],
  ["node:tls", `${host}:${port}`, () => connecting(tls.connect({ host, port })).then(destroying)],
  [
    "node:http",
    `${host}:${httpPort}`,
    async () => destroying(await connecting(http.get({ host, port: httpPort, path: "/silent", agent: false }))),
  ],
  ["Bun.connect", `${host}:${port}`, () => Bun.connect({ hostname: host, port, socket: { data() {} } }).then(closing)],
  [
    "a WebSocket",
    `${host}:${httpPort}`,
    () => after(new WebSocket(`ws://${host}:${httpPort}/socket`), "open").then(closing),
  ],
  [
    "a fetch",
    `${host}:${httpPort}`,
    async () => {
      const request = new AbortController();
      await connecting(fetch(new URL("/silent", peer.url), { signal: request.signal }).catch(() => {}) && request);
      return () => request.abort();
    },
  ],
  ["node:dgram", "UDP port", () => after(createSocket("udp4").bind(0, host), "listening").then(closing)],
  ["Bun.udpSocket", "UDP port", () => Bun.udpSocket({ hostname: host }).then(closing)],
  [
    "a name look-up",
    "a look-up of peer.test",
    () => {
      const resolver = new Resolver();
      resolver.setServers([`${host}:${peer.udpPort}`]);
      const addresses = new Promise((resolve) => resolver.resolve4("peer.test", (_error, found) => resolve(found)));
      return async () => expect(await addresses).toEqual([host]);
    },
  ],
  [
    "Bun.spawn",
    "console.log('idle')",
    async () => {
      const child = Bun.spawn(IDLE);
      await child.stdout.getReader().read();
      return () => child.kill();
    },
  ],
  [
    "node:child_process",
    "console.log('idle')",
    async () => {
      const child = spawn(BUN, IDLE.slice(1));
      await once(child.stdout, "data");
      return () => child.kill();
    },
  ],
  [
    "Bun's shell",
    "Bun.sleep(200)",
    async () => {
      const done = Bun.$`${BUN} -e ${"await Bun.sleep(200)"}`.then(() => {});
      await until(() => links().some((name) => name.includes("Bun.sleep")));
      return () => done;
    },
  ],
  [
    "a Worker",
    "Worker busy-worker.ts",
    async () => {
      const worker = await after(new Worker(fixture("busy-worker.ts")), "message");
      return () => worker.terminate();
    },
  ],
  [
    "node:worker_threads",
    "Worker busy-worker.ts",
    async () => {
      const worker = await after(new NodeWorker(fixture("busy-worker.ts")), "online");
      return () => worker.terminate();
    },
  ],
  ["fs.watch", folder.path, () => closing(watch(folder.path))],
  ["fs.watchFile", folder.path, () => watchFile(folder.path, () => {}) && (() => unwatchFile(folder.path))],
  [
    "fs.promises.watch",
    folder.path,
    () => {
      const watching = new AbortController();
      const first = watchEvents(folder.path, watching)[Symbol.asyncIterator]().next();
      return () => Promise.allSettled([first, watching.abort()]);
    },
  ],
])("%s is a link", (_kind, name, open) => expectLink(name, open));

test("a child is named by its script, however deep that lies", () =>
  expectLink(".../idle.ts --port=1", async () => {
    const deep = join(folder.path, "a folder whose name alone is longer than a link's whole name may be");
    mkdirSync(deep);
    writeFileSync(join(deep, "idle.ts"), IDLE.at(-1));
    const child = Bun.spawn([BUN, join(deep, "idle.ts"), "--port=1"]);
    await child.stdout.getReader().read();
    return () => child.kill();
  }));

/** For a client that gets no answer, and so has no event to wait for. */
async function connecting(client) {
  await until(() => links().length > 0);
  await Bun.sleep(20);
  return client;
}

testIf(!IS_BEFORE_BUN_14, "Bun 1.3 does not show the state of a stream")(
  "a body that is being streamed is a link",
  () =>
    expectLink(`${host}:${httpPort}`, async () => {
      const reader = (await fetch(new URL("/endless", peer.url), { keepalive: false })).body.getReader();
      await reader.read();
      return () => reader.cancel();
    }),
);

testIf(HAS_UNIX_SOCKETS, "needs Unix sockets")("a Unix socket is a link", () =>
  expectLink(path, () => after(net.connect(path), "connect").then(destroying)),
);

testWithDatabases("postgres")("pg, Bun.SQL and Bun.sql are links", async () => {
  await using postgres = await startPostgres();
  const name = `${host}:${postgres.port}`;
  await expectLink(name, async () => {
    const client = new pg.Client(postgres.url);
    await client.connect();
    return () => client.end();
  });
  process.env.DATABASE_URL = postgres.url;
  // Before any query, which would otherwise go to a server that is not this test's.
  expect(Bun.sql.options.port).toBe(postgres.port);
  for (const sql of [new Bun.SQL(postgres.url), Bun.sql])
    await expectLink(name, async () => expect((await sql`select ${1}::int as one`)[0].one).toBe(1) ?? closing(sql));
  const sql = new Bun.SQL(postgres.url);
  await expectLink(name, () => sql.begin((within) => within`select 1`).then(() => () => sql[Symbol.asyncDispose]()));
});

testWithDatabases("redis")("a RedisClient and its duplicate are links", async () => {
  await using redis = await startRedis();
  const name = `${host}:${redis.port}`;
  const client = new Bun.RedisClient(redis.url);
  await expectLink(name, () => client.set("key", "value").then(() => closing(client)));
  await expectLink(name, async () => {
    await client.connect();
    const copy = await client.duplicate();
    client.close();
    return closing(copy);
  });
});

const silent = () => new Promise(() => {});

/** Each calls `onRequest` when it has been sent something, and never answers. */
const SERVERS = {
  "Bun.serve": (onRequest) => {
    const server = Bun.serve({ hostname: host, port: 0, fetch: () => onRequest() ?? silent() });
    return [server.port, () => void server.stop(true)];
  },
  "Bun.listen": (onRequest) => {
    const server = Bun.listen({ hostname: host, port: 0, socket: { data: () => onRequest() } });
    return [server.port, () => server.stop(true)];
  },
  "node:net": async (onRequest) => {
    const server = net.createServer((socket) => socket.on("data", onRequest).on("error", () => {}));
    return [(await after(server.listen(0, host), "listening")).address().port, closing(server)];
  },
  "node:http": async (onRequest) => {
    const server = http.createServer(onRequest);
    return [(await after(server.listen(0, host), "listening")).address().port, closing(server)];
  },
};

test.each(Object.keys(SERVERS))("%s is linked only by a client in another process", async (kind) => {
  let requests = 0;
  const [port, stop] = await SERVERS[kind](() => void requests++);
  const request = new AbortController();
  fetch(`http://${host}:${port}/`, request).catch(() => {});
  const client = await connectTo({ host, port });
  client.tell("GET / HTTP/1.1\r\nHost: here\r\n\r\n");
  await until(() => requests === 2);
  expect([requests, links()]).toEqual([2, []]);
  request.abort();
  client[Symbol.dispose]();
  await Bun.sleep(10);

  await expectLink(`a client of port ${port}`, async () => {
    const child = Bun.spawn([BUN, "-e", `await fetch("http://${host}:${port}/")`], { stdout: "ignore" });
    await until(() => requests === 3);
    return () => child.kill() ?? stop();
  });
});

test("SQLite, a file and the standard streams are no links", async () => {
  await using sql = new Bun.SQL("sqlite://:memory:");
  await sql`select 1`;
  await Bun.write(join(folder.path, "file"), "text");
  process.stdout.write("");
  expect(links()).toEqual([]);
});

test("a connection that fetch keeps for the next request is a link", async () => {
  await (await fetch(peer.url)).text();
  expect(links()).toEqual([`TCP to ${host}:${httpPort}`]);
});
