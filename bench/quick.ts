// Each main read beside the built-in that it replaces, as mitata measures and prints them.

import { bench, do_not_optimize, run, summary } from "mitata";
import { fastClock } from "../src/counter.ts";
import { isoFormatter, monotonic, monotonicCoarse, realtime, realtimeCoarse } from "../src/index.ts";

const [fastWall, fastSteady] = [fastClock(realtime), fastClock(monotonic)];
const [fastCoarseWall, fastCoarseSteady] = [fastClock(realtimeCoarse), fastClock(monotonicCoarse)];
const now = fastWall.wholeMs;
const coarseIso = isoFormatter({ clock: fastCoarseWall });

/** The built-in comes first in each group. */
const GROUPS: Record<string, () => void>[] = [
  {
    "Date.now()": () => do_not_optimize(Date.now()),
    "fastClock(realtime).wholeMs()": () => do_not_optimize(now()),
    "fastClock(realtimeCoarse).ms()": () => do_not_optimize(fastCoarseWall.ms()),
    "realtimeCoarse.ms()": () => do_not_optimize(realtimeCoarse.ms()),
    "fastClock(realtime).ms()": () => do_not_optimize(fastWall.ms()),
    "realtime.ms()": () => do_not_optimize(realtime.ms()),
  },
  {
    "performance.now()": () => do_not_optimize(performance.now()),
    "fastClock(monotonicCoarse).ms()": () => do_not_optimize(fastCoarseSteady.ms()),
    "monotonicCoarse.ms()": () => do_not_optimize(monotonicCoarse.ms()),
    "fastClock(monotonic).ms()": () => do_not_optimize(fastSteady.ms()),
    "monotonic.ms()": () => do_not_optimize(monotonic.ms()),
  },
  {
    "process.hrtime.bigint()": () => do_not_optimize(process.hrtime.bigint()),
    "fastClock(monotonic).ns()": () => do_not_optimize(fastSteady.ns()),
    "monotonic.ns()": () => do_not_optimize(monotonic.ns()),
  },
  {
    "new Date().toISOString()": () => do_not_optimize(new Date().toISOString()),
    "isoFormatter, fast coarse": () => do_not_optimize(coarseIso()),
  },
];

export async function quick(): Promise<void> {
  for (const group of GROUPS) {
    // mitata times calls one by one, and not in batches, if the first is slow. Ours is, where it loads code.
    for (const read of Object.values(group)) for (let call = 0; call < 10_000; call++) read();
    summary(() => {
      for (const [at, [name, read]] of Object.entries(group).entries()) bench(name, read).baseline(at === 0);
    });
  }
  await run({ throw: true });
}
