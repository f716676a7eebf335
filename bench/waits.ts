import NanoTimer from "nanotimer";
import { monotonic, processCpu } from "../src/index.ts";
import { sleep, sleepSync, ticks } from "../src/timers.ts";
import { median, printTable, quantile } from "./report.ts";

const nanoTimeout = (ms: number) => new Promise((resolve) => new NanoTimer().setTimeout(resolve, "", `${ms * 1000}u`));

const SLEEPS: [name: string, ms: number, wait: (ms: number) => unknown, peer?: string][] = [
  ["Bun.sleep(1)", 1, Bun.sleep],
  ["sleep(1)", 1, sleep, "Bun.sleep(1)"],
  ["nanotimer, 1 ms", 1, nanoTimeout],
  ["Bun.sleep(0.25)", 0.25, Bun.sleep],
  ["sleep(0.25)", 0.25, sleep, "Bun.sleep(1)"],
  ["Bun.sleepSync(1)", 1, Bun.sleepSync],
  ["sleepSync(1)", 1, sleepSync, "Bun.sleepSync(1)"],
  ["sleepSync(1, { spin: 0.2 })", 1, (ms) => sleepSync(ms, { spin: 0.2 }), "Bun.sleepSync(1)"],
];

const us = (ms: number) => (ms * 1000).toFixed(1);
const percent = (cpuMs: number, wallMs: number) => `${((cpuMs / wallMs) * 100).toFixed(0)}%`;

async function lateness(): Promise<void> {
  const results = new Map(SLEEPS.map(([name]) => [name, { late: [] as number[], cpu: 0, wall: 0 }]));
  for (let round = 0; round < 60; round++) {
    for (const [name, ms, wait] of SLEEPS) {
      const result = results.get(name);
      result.cpu -= processCpu.ms();
      result.wall -= monotonic.ms();
      for (let call = 0; call < 50; call++) {
        const start = monotonic.ms();
        const pending = wait(ms);
        if (pending) await pending;
        result.late.push(monotonic.ms() - start - ms);
      }
      result.cpu += processCpu.ms();
      result.wall += monotonic.ms();
    }
  }
  const rows = SLEEPS.map(([name, , , peer]) => {
    const { late, cpu, wall } = results.get(name);
    const ratio = peer ? `${(median(late) / median(results.get(peer).late)).toFixed(3)} of ${peer}` : "";
    return [name, us(median(late)), us(quantile(late, 0.99)), percent(cpu, wall), ratio];
  });
  printTable("Lateness", ["wait", "median, µs", "99th percentile, µs", "CPU", "median against"], rows);
}

const PERIOD_MS = 2;
const PERIODS = 1000;

/** Each calls `onTick` with the periods that have passed, until it returns true. */
const INTERVALS: Record<string, (onTick: (periods: number) => boolean) => Promise<unknown>> = {
  async "ticks(2)"(onTick) {
    for await (const { missed } of ticks(PERIOD_MS)) if (onTick(1 + missed)) break;
  },
  "setInterval(f, 2)": (onTick) =>
    new Promise((resolve) => {
      const timer = setInterval(() => onTick(1) && resolve(clearInterval(timer)), PERIOD_MS);
    }),
  "nanotimer, 2 ms": (onTick) =>
    new Promise((resolve) => {
      const timer = new NanoTimer();
      timer.setInterval(() => onTick(1) && resolve(timer.clearInterval()), "", `${PERIOD_MS}m`);
    }),
};

async function drift(): Promise<void> {
  const rows = [];
  for (const [name, run] of Object.entries(INTERVALS)) {
    // Once unmeasured, so that loading and compiling do not delay the start of the grid.
    await run(() => true);
    const late = [];
    let done = 0;
    const [start, cpu] = [monotonic.ms(), processCpu.ms()];
    await run((periods) => {
      done += periods;
      late.push(monotonic.ms() - start - done * PERIOD_MS);
      return done >= PERIODS;
    });
    rows.push([
      name,
      us(median(late)),
      us(quantile(late, 0.99)),
      us(late.at(-1)),
      percent(processCpu.ms() - cpu, monotonic.ms() - start),
    ]);
  }
  printTable(
    "Distance from the grid over 1,000 periods",
    ["timer", "median, µs", "99th percentile, µs", "at the end, µs", "CPU"],
    rows,
  );
}

/** Milliseconds to add this many waits with scattered deadlines, and to cancel them all. */
async function addAndCancel(count: number): Promise<number> {
  const controller = new AbortController();
  const options = { signal: controller.signal };
  const ignore = () => {};
  const start = monotonic.ms();
  let last: Promise<void>;
  for (let added = 0; added < count; added++) last = sleep(60_000 + ((added * 7919) % 60_000), options).catch(ignore);
  controller.abort();
  await last;
  return monotonic.ms() - start;
}

async function scaling(): Promise<void> {
  const few = [];
  const many = [];
  for (let round = 0; round < 15; round++) {
    // Ten small batches together, so that both sides pay for collecting their garbage.
    Bun.gc(true);
    let total = 0;
    for (let batch = 0; batch < 10; batch++) total += await addAndCancel(10_000);
    few.push(total / 10);
    Bun.gc(true);
    many.push(await addAndCancel(100_000));
  }
  const row = [median(few).toFixed(1), median(many).toFixed(1), `${(median(many) / median(few)).toFixed(1)}x`, "15x"];
  printTable("Adding and cancelling waits", ["10,000, ms", "100,000, ms", "ratio", "limit"], [row]);
}

export async function waits(): Promise<void> {
  await lateness();
  await drift();
  await scaling();
}
