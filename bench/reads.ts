import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { $ } from "bun";
import { writeChart } from "./chart.ts";
import { FLOOR_LIBRARY, printTable, type Result, runFresh } from "./report.ts";

const times = (ratio?: number) => (ratio ? `${ratio.toFixed(ratio < 10 ? 2 : 1)}x` : "");

function verdict({ ratio, bar, goal }: Result): string {
  if (!bar) return "";
  return `${times(bar)} / ${times(goal)}: ${ratio >= goal ? "goal met" : ratio >= bar ? "bar met" : "**missed**"}`;
}

async function buildFloor(): Promise<void> {
  mkdirSync(dirname(FLOOR_LIBRARY), { recursive: true });
  await $`cc -O2 -shared -fPIC -o ${FLOOR_LIBRARY} ${import.meta.dir}/floor.c`;
}

export async function reads(pattern = ""): Promise<void> {
  await buildFloor();
  const results: Result[] = runFresh("time-reads.ts", "plain", pattern);
  const rows = results.map((r) => [
    r.name,
    r.ns.toFixed(1),
    r.objects.toFixed(1),
    r.peer ?? "",
    times(r.ratio),
    verdict(r),
  ]);
  printTable("Reads", ["call", "ns", "objects", "against", "ratio", "bar / goal"], rows);
  if (pattern === "" && process.argv.includes("--chart")) await writeChart(results);
}

/** The calls that have a bar, each way in a process of its own. */
export async function variants(pattern = ""): Promise<void> {
  await buildFloor();
  const runs: Result[][] = ["imported", "restored", "indirect"].map((mode) => runFresh("time-reads.ts", mode, pattern));
  const rows = runs[0].flatMap(({ name, bar }, at) =>
    bar ? [[name, times(bar), ...runs.map((run) => times(run[at].ratio))]] : [],
  );
  printTable(
    "Reads in other settings",
    ["call", "bar", "bun-clock/testing imported", "after a fake was used", "not inlined"],
    rows,
  );
}
