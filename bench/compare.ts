// How often `compare` is right, on a quiet and on a loaded machine, beside mitata and tinybench.
// The argument picks rows by their titles, such as "loaded: 5%". All of them take about five minutes on two cores.

import { cpus } from "node:os";
import { type Case, LOADED_CASES, QUIET_CASES } from "./compare-cases.ts";
import { printTable } from "./report.ts";

const CORES = cpus().length;
const RUNS = 10;
const VERDICTS = ["slower", "faster", "same", "unsure"];

/** Runs a comparison `runs` times, `atOnce` at a time. */
async function repeat(tool: string, name: string, runs: number, atOnce: number) {
  const results: { verdict: string; ratio: number }[] = [];
  let started = 0;
  async function runInTurn(): Promise<void> {
    while (started++ < runs)
      results.push(await Bun.$`${process.execPath} ${import.meta.dir}/compare-once.ts ${tool} ${name}`.json());
  }
  await Promise.all(Array.from({ length: atOnce }, runInTurn));
  return results;
}

async function rowsOf(name: string, { ratio, runs = RUNS, threshold, hasPeers }: Case, atOnce: number) {
  const rows: (string | number)[][] = [];
  for (const tool of hasPeers ? ["compare", "mitata", "tinybench"] : ["compare"]) {
    const results = await repeat(tool, name, tool === "compare" ? runs : RUNS, atOnce);
    const count = (wanted: string) => results.filter(({ verdict }) => verdict === wanted).length;
    const ratios = results.map((result) => result.ratio);
    const range = `${Math.min(...ratios).toFixed(3)} to ${Math.max(...ratios).toFixed(3)}`;
    rows.push([name, ratio, threshold ?? "default", tool, ...VERDICTS.map(count), range]);
  }
  return rows;
}

async function table(machine: "quiet" | "loaded", cases: Record<string, Case>, pattern: RegExp): Promise<void> {
  const chosen = Object.entries(cases).filter(([name]) => pattern.test(`${machine}: ${name}`));
  if (chosen.length === 0) return;
  // Each also ends by itself if this process is killed.
  const spin = `while (process.ppid === ${process.pid}) for (const end = Date.now() + 100; Date.now() < end; );`;
  const busy = Array.from({ length: machine === "loaded" ? 2 * CORES : 0 }, () =>
    Bun.spawn([process.execPath, "-e", spin]),
  );
  try {
    const rows: (string | number)[][] = [];
    for (const [name, test] of chosen) rows.push(...(await rowsOf(name, test, machine === "loaded" ? CORES : 1)));
    const headings = ["after", "true ratio", "threshold", "by", ...VERDICTS, "typical or mean ratio"];
    printTable(`Two versions, beside ${busy.length} busy processes`, headings, rows);
  } finally {
    for (const child of busy) child.kill();
  }
}

export async function comparisons(pattern = ""): Promise<void> {
  await table("quiet", QUIET_CASES, new RegExp(pattern));
  await table("loaded", LOADED_CASES, new RegExp(pattern));
}
