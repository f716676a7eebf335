import { threadCpu } from "bun-clock";
import { createCounter } from "bun-clock/counter";
import { measure } from "mitata";

const nap = () => Bun.sleepSync(1);
const clocks = { counter: createCounter({ ordered: true }).ns, threadCpu: () => threadCpu.ms() * 1e6 };

// mitata wants nanoseconds as a number. A nap takes time, and next to no CPU time.
for (const [clock, now] of Object.entries(clocks)) {
  const { p50 } = await measure(nap, { now, max_samples: 50 });
  console.log(JSON.stringify({ clock, medianNs: p50 }));
}
