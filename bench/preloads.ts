// What the preload costs: small suites, each run by a fresh `bun test` in real time and under fast-forward.

import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { median, printTable } from "./report.ts";

const FOLDER = join(import.meta.dir, "../.cache/bench-preloads");
const WAYS = ["real time", "fast-forward"];
const ROUNDS = 7;

interface Suite {
  files?: number;
  testsInFile?: number;
  body: string;
  flags?: string[];
  /** It would wait too long in real time. */
  isOnlyForPreload?: boolean;
}

const SUITES: Record<string, Suite> = {
  "one empty test": { body: "" },
  "40 files of one empty test, with --isolate": { files: 40, body: "", flags: ["--isolate"] },
  "3,000 empty tests": { files: 30, testsInFile: 100, body: "" },
  "3,000 tests that parse JSON": {
    files: 30,
    testsInFile: 100,
    body: `const rows = Array.from({ length: 200 }, (_, id) => ({ id, name: "row " + id, tags: ["a", "b"] }));
      expect(JSON.parse(JSON.stringify(rows))).toEqual(rows);`,
  },
  "3,000 tests that sleep a second": {
    files: 30,
    testsInFile: 100,
    body: "await Bun.sleep(1000);",
    isOnlyForPreload: true,
  },
  "12 children, each killed after 1 ms": {
    testsInFile: 12,
    body: `const child = Bun.spawn(["sleep", "10"]); setTimeout(() => child.kill(), 1); await child.exited;`,
  },
  "20 sleeps of 10 ms beside a blocking read": {
    body: "const socket = await link(); for (let i = 0; i < 20; i++) { socket.write('read'); await Bun.sleep(10); }",
  },
};

/** Runs the suite, and gives the time that it took and what it printed. */
async function run({ files = 1, testsInFile = 1, body, flags = [] }: Suite, way: string, port: number) {
  const text = `import { expect, test } from "bun:test";
    const link = () => Bun.connect({ hostname: "127.0.0.1", port: ${port}, socket: { data() {} } });
    for (let i = 0; i < ${testsInFile}; i++) test("test " + i, async () => { ${body} }, 60_000);`;
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  for (let i = 0; i < files; i++) writeFileSync(join(FOLDER, `${i}.test.ts`), text);
  const preload = way === "real time" ? [] : ["--preload", `bun-clock/testing/${way}`];
  const start = performance.now();
  const { stdout } = await Bun.$`${process.execPath} test --only-failures ${flags} ${preload}`.cwd(FOLDER).quiet();
  return { ms: performance.now() - start, stdout: stdout.toString() };
}

/** The first second is left out, because Bun is then still compiling and collecting after its start. */
const waitWithLink = (opening: string): Suite => ({
  body: `${opening}; await Bun.sleep(1000);
    const before = process.cpuUsage(); await Bun.sleep(3000); const { user, system } = process.cpuUsage(before);
    console.log("share", (user + system) / 3e6);`,
});

const READS = ["Date.now()", "performance.now()", "new Date()", "process.hrtime.bigint()"];

/** It is timed by the CPU's clock, which fast-forward leaves real. The first round is a warm-up. */
const timeRead = (read: string): Suite => ({
  body: `let ns = 0;
    for (let round = 0; round < 2; round++) {
      const before = process.cpuUsage();
      for (let call = 0; call < 1e6; call++) globalThis.kept = ${read};
      const { user, system } = process.cpuUsage(before);
      ns = (user + system) / 1000;
    }
    console.log("ns", ns);`,
});

async function readCosts(): Promise<void> {
  const rows = [];
  for (const read of READS) {
    const costs: number[][] = [[], []];
    for (let round = 0; round < ROUNDS; round++)
      for (const [at, found] of costs.entries())
        found.push(Number(/^ns (.*)/m.exec((await run(timeRead(read), WAYS[at], 0)).stdout)?.[1]));
    const [real, faked] = costs.map(median);
    rows.push([read, real.toFixed(0), faked.toFixed(0), (faked / real).toFixed(1)]);
  }
  printTable("Nanoseconds for a read", ["call", ...WAYS, "ratio"], rows);
}

export async function preloads(): Promise<void> {
  using peer = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  const rows = [];
  for (const [name, suite] of Object.entries(SUITES)) {
    const times: number[][] = WAYS.map(() => []);
    for (let round = 0; round < ROUNDS; round++)
      for (const [at, way] of WAYS.entries())
        if (at > 0 || !suite.isOnlyForPreload) times[at].push((await run(suite, way, peer.port)).ms);
    rows.push([name, ...times.map((ms) => median(ms)?.toFixed(0) ?? "")]);
  }
  printTable("Milliseconds for a run of `bun test`", ["suite", ...WAYS], rows);

  await readCosts();

  const shares = [];
  for (const [name, opening] of Object.entries({
    "a socket": "await link()",
    "a child": 'await using child = Bun.spawn(["sleep", "10"])',
    "a socket and a 10 ms interval": "await link(); setInterval(() => {}, 10)",
  })) {
    const row = [name];
    for (const way of WAYS) {
      const { stdout } = await run(waitWithLink(opening), way, peer.port);
      row.push(`${(100 * Number(/share (.*)/.exec(stdout)?.[1])).toFixed(1)}%`);
    }
    shares.push(row);
  }
  printTable("Share of a core during a wait", ["beside", ...WAYS], shares);
}
