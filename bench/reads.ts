import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { $ } from "bun";
import { writeChart } from "./chart.ts";
import { HEADLINES } from "./headlines.ts";
import { FLOOR_LIBRARY, printTable, type Result, runFresh } from "./report.ts";

const times = (ratio?: number) => (ratio ? `${ratio.toFixed(ratio < 10 ? 2 : 1)}x` : "");

function verdict({ ratio, bar, goal }: Result): string {
  if (!bar || !ratio) return "";
  return `${times(bar)} / ${times(goal)}: ${ratio >= goal ? "goal met" : ratio >= bar ? "bar met" : "**missed**"}`;
}

/** The cases whose names match, and their peers, timed in a fresh process. */
async function time(mode: "plain" | "restored" | "indirect", pattern: string): Promise<Map<string, Result>> {
  mkdirSync(dirname(FLOOR_LIBRARY), { recursive: true });
  await $`cc -O2 -shared -fPIC -o ${FLOOR_LIBRARY} ${import.meta.dir}/floor.c`;
  return new Map(runFresh("time-reads.ts", mode, pattern).map((result: Result) => [result.name, result]));
}

/** The table that opens docs/internals/performance.md. */
export async function headlines(): Promise<void> {
  const names = Object.keys(HEADLINES);
  const pattern = `^(${names.map((name) => RegExp.escape(name)).join("|")})$`;
  const [plain, indirect] = [await time("plain", pattern), await time("indirect", pattern)];
  // A Bun without Temporal lacks one case.
  const rows = names
    .filter((name) => plain.has(name))
    .map((name) => {
      const { ns, peer, ratio } = plain.get(name);
      return [name, ns.toFixed(1), peer, plain.get(peer).ns.toFixed(1), times(ratio), times(indirect.get(name).ratio)];
    });
  printTable("Reads", ["call", "ns", "against", "ns", "speed", "not inlined"], rows);
  if (process.argv.includes("--chart")) await writeChart(plain);
}

/** Every case, also in a process that has used a fake. */
export async function reads(pattern = ""): Promise<void> {
  const [plain, restored] = [await time("plain", pattern), await time("restored", pattern)];
  const rows = [...plain.values()].map((r) => [
    r.name,
    r.ns.toFixed(1),
    r.objects.toFixed(1),
    r.peer ?? "",
    times(r.ratio),
    times(restored.get(r.name).ratio),
    verdict(r),
  ]);
  printTable("Every read", ["call", "ns", "objects", "against", "speed", "after a fake", "bar / goal"], rows);
}
