// One comparison, in a process of its own, by `compare` or a peer. Each is given a second.

import { compare } from "../src/compare.ts";
import { LOADED_CASES } from "./compare-cases.ts";

/** A peer gives no verdict, so its two means are held to `compare`'s default threshold. */
function byMeans(before: number, after: number) {
  const ratio = after / before;
  return { ratio, verdict: ratio > 1.035 ? "slower" : ratio < 1 / 1.035 ? "faster" : "same" };
}

const [tool, name] = process.argv.slice(2);
const { make, threshold } = LOADED_CASES[name];
const [before, after] = make();

const tools = {
  async compare() {
    const { verdict, typical } = await compare(before, after, { threshold });
    return { ratio: typical.ratio, verdict };
  },

  async mitata() {
    const { measure } = await import("mitata");
    const mean = async (work) => (await measure(work, { min_cpu_time: 500e6 })).avg;
    return byMeans(await mean(before), await mean(after));
  },

  async tinybench() {
    const { Bench } = await import("tinybench");
    const bench = new Bench({ time: 400, warmupTime: 100, throws: true }).add("before", before).add("after", after);
    const [first, second] = (await bench.run()).map(({ result }) => result.latency.mean);
    return byMeans(first, second);
  },
};

console.log(JSON.stringify(await tools[tool]()));
