// Times single calls, and checks what each timer says against work whose length is known.

import { createCounter } from "../src/counter.ts";
import { monotonicRaw, stopwatch, threadCpu } from "../src/index.ts";
import { median, printTable, trimmedMean } from "./report.ts";
import { tail } from "./tail.ts";

const ROUNDS = 61;
const CALLS = 2000;
/** Steps of `chain`: none, about 50 ns, twice that, and twice again. */
const LENGTHS = [0, 40, 80, 160];
/** How far from 2 the ordered counter may put twice the work. */
const TOLERANCE = 0.25;

const ORDERED = "the ordered counter";
const TIMERS: Record<string, () => number> = {
  [ORDERED]: createCounter({ ordered: true }).ns,
  "the counter": createCounter().ns,
  "stopwatch(monotonicRaw)": stopwatch(monotonicRaw).elapsedNs,
  "stopwatch(threadCpu)": stopwatch(threadCpu).elapsedNs,
  "performance.now()": () => performance.now() * 1e6,
  "Bun.nanoseconds()": Bun.nanoseconds,
};

const state = new Int32Array(1);

/** Each step needs the one before, so the CPU cannot overlap them, and the time is in proportion to their number. */
const chain = (steps: number): (() => void) =>
  new Function(
    "state",
    `return () => { let x = state[0]; ${"x = Math.imul(x, x) + 1 | 0;".repeat(steps)} state[0] = x; }`,
  )(state);

/** A loop of its own for each timer and length, as in a program. It gives the time of each call. */
function sampler(name: string, steps: number): () => number[] {
  const samples = new Float64Array(CALLS);
  const body = `for (let at = 0; at < ${CALLS}; at++) { const start = now(); work(); samples[at] = now() - start; }`;
  const loop = new Function("now", "work", "samples", `/* ${name} ${steps} */ ${body}`);
  const work = chain(steps);
  return () => {
    loop(TIMERS[name], work, samples);
    return [...samples];
  };
}

/** The true length, which needs no fine timer: many calls in one span. Each goes on from the last one's result. */
function batchTimer(steps: number): () => number {
  const loop = new Function("work", `/* ${steps} */ for (let at = 0; at < ${CALLS}; at++) work();`);
  const work = chain(steps);
  return () => {
    const start = Bun.nanoseconds();
    loop(work);
    return (Bun.nanoseconds() - start) / CALLS;
  };
}

/** The least gap between two common spans. Those a nanosecond apart are one count of the hardware, rounded two ways. */
function stepOf(samples: number[]): number {
  const counts = Map.groupBy(samples, Math.round);
  const count = (ns: number) => counts.get(ns)?.length ?? 0;
  const isPeak = (ns: number) =>
    count(ns) > samples.length / 100 && count(ns) > count(ns - 1) && count(ns) >= count(ns + 1);
  const peaks = [...counts.keys()].filter(isPeak).sort((a, b) => a - b);
  return Math.min(...peaks.slice(1).map((ns, at) => ns - peaks[at]));
}

export function latency(): void {
  const samplers = Object.keys(TIMERS).map((name) => LENGTHS.map((steps) => sampler(name, steps)));
  const ways = [LENGTHS.map(batchTimer), ...samplers.map((row) => row.map((sample) => () => trimmedMean(sample())))];
  // The first half is a warm-up.
  const rounds = Array.from({ length: 2 * ROUNDS }, () => ways.map((way) => way.map((time) => time()))).slice(ROUNDS);

  const names = ["many calls in one span", ...Object.keys(TIMERS)];
  const results = names.map((name, way) => {
    const typical = (pick: (spans: number[]) => number) => median(rounds.map((round) => pick(round[way])));
    const own = typical(([empty]) => empty);
    const net = [1, 2, 3].map((at) => typical((spans) => spans[at] - spans[0]));
    const step = way === 0 ? "" : stepOf(samplers[way - 1].flatMap((sample) => sample()));
    return { name, own, step, net, doublings: net.slice(1).map((ns, at) => ns / net[at]) };
  });
  printTable(
    "One call",
    ["timer", "own cost, ns", "step, ns", "work, ns", "twice the work", "four times", "each doubling"],
    results.map(({ name, own, step, net, doublings }) => [
      name,
      own.toFixed(0),
      step,
      ...net.map((ns) => ns.toFixed(0)),
      doublings.map((ratio) => ratio.toFixed(2)).join(", "),
    ]),
  );
  tail();
  const { doublings } = results[names.indexOf(ORDERED)];
  if (!doublings.every((ratio) => Math.abs(ratio - 2) <= TOLERANCE))
    throw new Error(`on ${ORDERED}, twice the work did not read as twice the time`);
}
