// Prints how many milliseconds this process's first wait took.

import { sleep, sleepSync, timeoutSignal } from "../src/timers.ts";

const call = {
  "Bun.sleep(1)": () => Bun.sleep(1),
  "sleep(1)": () => sleep(1),
  "sleep(0.25)": () => sleep(0.25),
  "sleepSync(1)": () => sleepSync(1),
  "timeoutSignal(1)": () => new Promise((resolve) => timeoutSignal(1).addEventListener("abort", resolve)),
}[process.argv[2]];

// A signal keeps no process alive.
const holder = setTimeout(() => {}, 10_000);
const start = Bun.nanoseconds();
await call();
console.log((Bun.nanoseconds() - start) / 1e6);
clearTimeout(holder);
