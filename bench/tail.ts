// The slow spans that a timer adds to a short call, when the calls come some microseconds apart.

import { createCounter } from "../src/counter.ts";
import { median, printTable, quantile } from "./report.ts";

const UNTIMED_US = [0, 5, 20, 100];
const ROUNDS = 15;
const CALLS = 2000;
const SLOW_NS = 300;

const TIMERS = { "the ordered counter": createCounter({ ordered: true }).ns, "Bun.nanoseconds()": Bun.nanoseconds };
const kept: unknown[] = [];

/** A loop of its own for each timer, as in a program. The untimed work reads another clock, so it wakes neither. */
function sampler(name: string, now: () => number): (untimedUs: number) => number[] {
  const spans = new Float64Array(CALLS);
  const loop = new Function(
    "now",
    "spans",
    "kept",
    `/* ${name} */ return (untimedMs) => {
      for (let at = 0; at < ${CALLS}; at++) {
        for (const end = performance.now() + untimedMs; performance.now() < end; );
        const start = now();
        kept[0] = JSON.parse("[1]");
        spans[at] = now() - start;
      }
    }`,
  )(now, spans, kept);
  return (untimedUs) => {
    loop(untimedUs / 1000);
    return [...spans];
  };
}

export function tail(): void {
  const samplers = Object.entries(TIMERS).map(([name, now]) => sampler(name, now));
  for (let round = 0; round < 100; round++) for (const sample of samplers) sample(round % 2);
  const rows = UNTIMED_US.map((untimedUs) => {
    const rounds = Array.from({ length: ROUNDS }, () => samplers.map((sample) => sample(untimedUs)));
    const cells = samplers.flatMap((_sample, timer) => {
      const spans = rounds.flatMap((round) => round[timer]);
      const slowShare = spans.filter((ns) => ns > SLOW_NS).length / spans.length;
      return [`${(100 * slowShare).toFixed(2)}%`, median(rounds.map((round) => quantile(round[timer], 0.99)))];
    });
    return [`${untimedUs} µs`, ...cells];
  });
  const headings = Object.keys(TIMERS).flatMap((name) => [`${name}: over ${SLOW_NS} ns`, "p99, ns"]);
  printTable("The tail", ["untimed work", ...headings], rows);
}
