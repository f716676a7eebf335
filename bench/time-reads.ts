// Times the cases in this process and prints JSON. Arguments: plain, indirect, imported or restored; then a name pattern.

import { dlopen } from "bun:ffi";
import { measure } from "mitata";
import { objectsPerCall } from "./allocation.ts";
import { type Case, cases, warmUp } from "./cases.ts";
import { FLOOR_LIBRARY, median } from "./report.ts";

const ROUNDS = 21;
const CALLS_PER_LOOP = 256;
const [mode = "plain", pattern = ""] = process.argv.slice(2);

const ours = cases.filter(({ name, peer, bar }) => peer && (mode === "plain" || bar) && new RegExp(pattern).test(name));
const chosen = cases.filter((entry) => ours.some(({ name, peer }) => entry.name === name || entry.name === peer));

const { floor_ns } = dlopen(FLOOR_LIBRARY, { floor_ns: { args: ["i32"], returns: "f64" } }).symbols;

warmUp();
if (mode === "imported" || mode === "restored") {
  const { fakeTime } = await import("../src/testing.ts");
  if (mode === "restored") {
    using time = fakeTime();
    for (let call = 0; call < 10_000; call++) {
      for (const { run } of ours) run();
      time.advance(0.1);
    }
  }
}

/**
 * A loop of its own for one case, where the JIT can inline the call as it would in a program. mitata's loop is
 * shared by all cases, so it makes an indirect call, which costs as much as a coarse read.
 */
function ownLoop({ name, run }: Case): () => void {
  return new Function("run", `/* ${name} */ return () => { for (let n = 0; n < ${CALLS_PER_LOOP}; n++) run(); }`)(run);
}

const callsPerSample = mode === "indirect" ? 1 : CALLS_PER_LOOP;
const timed = chosen.map((entry) => ({ ...entry, run: mode === "indirect" ? entry.run : ownLoop(entry) }));
const options = () => ({ min_cpu_time: 30e6, batch_samples: 4096 / callsPerSample });

async function medianBatch({ run, floor }: Case): Promise<number> {
  if (floor !== undefined) return floor_ns(floor);
  for (let warm = 0; warm < 200; warm++) run();
  return (await measure(run, options())).p50 / callsPerSample;
}

// Short rounds, taken in turn, so that a change in the machine's speed falls on a case and its peer alike.
const costs = new Map(chosen.map(({ name }) => [name, [] as number[]]));
for (let round = 0; round < ROUNDS; round++) {
  for (const entry of timed) costs.get(entry.name).push(await medianBatch(entry));
}

const results = chosen.map(({ run, ...entry }) => ({
  ...entry,
  ns: median(costs.get(entry.name)),
  ratio: entry.peer && median(costs.get(entry.name).map((ns, round) => costs.get(entry.peer)[round] / ns)),
  objects: run ? objectsPerCall(run) : 0,
}));
console.log(JSON.stringify(results));
