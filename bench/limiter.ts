// One whole job: examples/rate-limiter.ts on each clock, and on a variable that an interval sets.

import { median, printTable, runFresh } from "./report.ts";

const CLIENTS = 1000;
const ROUNDS = 201;
const BUSY_MS = 100;
const OURS = 'const coarseNow = fastClock("monotonicCoarse").ms;';
const VARIABLE = "a variable, set every 1 ms";

/** What stands in the example in place of its coarse clock. */
const CLOCKS = {
  "performance.now()": "const coarseNow = () => performance.now();",
  'fastClock("monotonic")': "const coarseNow = fastClock('monotonic').ms;",
  'fastClock("monotonicCoarse")': OURS,
  [VARIABLE]: `let cached = performance.now();
    setInterval(() => (cached = performance.now()), 1).unref();
    const coarseNow = () => cached;`,
};

/** A module of its own for each clock, as in a program. */
async function limiterOn(name: string) {
  const example = await Bun.file(`${import.meta.dir}/../examples/rate-limiter.ts`).text();
  if (!example.includes(OURS)) throw new Error("the example's clock was not found");
  // Inside the checkout, so that "bun-clock" resolves.
  const path = `${import.meta.dir}/../.cache/limiter-${name.replace(/\W/g, "")}.ts`;
  const job = `
    const keys = Array.from({ length: ${CLIENTS} }, (_, at) => "10.0.0." + at);
    const buckets = new Map(keys.map((key) => [key, new TokenBucket(100, 10)]));
    const kept = new Float64Array(1);
    export const requests = () => { for (const key of keys) if (buckets.get(key).take()) kept[0]++; };
    export const reads = () => { for (let read = 0; read < ${CLIENTS}; read++) kept[0] = coarseNow(); };
    export { coarseNow as now };`;
  await Bun.write(path, example.replace(OURS, CLOCKS[name]) + job);
  return import(path);
}

function nsEach(batch: () => void): number {
  const start = Bun.nanoseconds();
  for (let done = 0; done < 10; done++) batch();
  return (Bun.nanoseconds() - start) / (10 * CLIENTS);
}

/** The most that the clock fell behind while the thread was busy. */
function lagMs(now: () => number): number {
  const [start, realStart] = [now(), performance.now()];
  let [least, most] = [0, 0];
  for (let real = 0; real < BUSY_MS; real = performance.now() - realStart) {
    const lag = real - (now() - start);
    [least, most] = [Math.min(least, lag), Math.max(most, lag)];
  }
  return most - least;
}

/** In a process that does nothing else. */
async function idleCpuShare(name: string): Promise<number> {
  await limiterOn(name);
  await Bun.sleep(1000);
  const before = process.cpuUsage();
  await Bun.sleep(3000);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 3e6;
}

export async function limiter(): Promise<void> {
  const names = Object.keys(CLOCKS);
  const limiters = await Promise.all(names.map(limiterOn));
  const rounds = [];
  // The first half is a warm-up. The pause lets the interval run.
  for (let round = 0; round < 2 * ROUNDS; round++, await Bun.sleep(1))
    rounds.push(limiters.map(({ reads, requests }) => ({ read: nsEach(reads), request: nsEach(requests) })));
  const typical = (pick) => median(rounds.slice(ROUNDS).map(pick));
  const rows = names.map((name, at) => [
    name,
    typical((round) => round[at].read).toFixed(1),
    typical((round) => round[at].request).toFixed(1),
    `${typical((round) => round[0].request / round[at].request).toFixed(1)}x`,
    median(Array.from({ length: 5 }, () => lagMs(limiters[at].now))).toFixed(0),
    `${(100 * runFresh("limiter.ts", name)).toFixed(1)}%`,
  ]);
  const lag = `lag in ${BUSY_MS} ms of work, ms`;
  printTable("A rate limiter", ["clock", "a read, ns", "a request, ns", "speed", lag, "CPU when idle"], rows);
}

if (import.meta.main) console.log(await idleCpuShare(process.argv[2]));
