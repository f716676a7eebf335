import { threadCpu } from "bun-clock";
import { createCounter } from "bun-clock/counter";
import { Bench } from "tinybench";

const clocks = { counter: createCounter({ ordered: true }).ms, threadCpu: threadCpu.ms };

for (const [clock, fn] of Object.entries(clocks)) {
  const timestampProvider = { name: clock, fn, toMs: Number, fromMs: Number };
  const bench = new Bench({ timestampProvider, time: 0, iterations: 50, warmup: false });
  const [task] = bench.add("nap", () => Bun.sleepSync(1)).runSync();
  if (task?.result.state === "completed")
    console.log(JSON.stringify({ clock, medianNs: task.result.latency.p50 * 1e6 }));
}
