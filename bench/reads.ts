import { mkdirSync } from "node:fs";
import { $ } from "bun";
import { writeChart } from "./chart.ts";
import { median, printTable, runFresh } from "./report.ts";

export interface Result {
  name: string;
  ns: number;
  bytes: number;
  peer?: string;
  ratio?: number;
  bar?: number;
  goal?: number;
}

const times = (ratio?: number) => (ratio ? `${ratio.toFixed(ratio < 10 ? 2 : 1)}x` : "");

function verdict({ ratio, bar, goal }: Result): string {
  if (!bar) return "";
  return `${bar} / ${goal}: ${ratio >= goal ? "goal met" : ratio >= bar ? "bar met" : "**missed**"}`;
}

async function floorRows(): Promise<string[][]> {
  const folder = `${import.meta.dir}/../.cache`;
  mkdirSync(folder, { recursive: true });
  await $`cc -O2 -o ${folder}/floor ${import.meta.dir}/floor.c`;
  const rows = [];
  for (const [name, id] of Object.entries({ coarse: 6, fine: 1, "thread CPU": 3 })) {
    const costs = [];
    for (let round = 0; round < 5; round++) costs.push(Number(await $`${folder}/floor ${id}`.text()));
    rows.push([`C loop, ${name}`, median(costs).toFixed(1), "", "", "", ""]);
  }
  return rows;
}

export async function reads(pattern = ""): Promise<void> {
  const results: Result[] = runFresh("time-reads.ts", "plain", pattern);
  const rows = results.map((r) => [
    r.name,
    r.ns.toFixed(1),
    Math.round(r.bytes),
    r.peer ?? "",
    times(r.ratio),
    verdict(r),
  ]);
  printTable("Reads", ["call", "ns", "bytes", "against", "ratio", "bar / goal"], [...(await floorRows()), ...rows]);
  if (pattern === "" && process.argv.includes("--chart")) await writeChart(results);
}

/** The calls that have a bar, each way in a process of its own. */
export function variants(pattern = ""): void {
  const runs: Result[][] = ["imported", "restored", "indirect"].map((mode) => runFresh("time-reads.ts", mode, pattern));
  const rows = runs[0].flatMap(({ name, bar }, at) =>
    bar ? [[name, `${bar}x`, ...runs.map((run) => times(run[at].ratio))]] : [],
  );
  printTable(
    "Reads in other settings",
    ["call", "bar", "bun-clock/testing imported", "after a fake was used", "not inlined"],
    rows,
  );
}
