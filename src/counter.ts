// `bun-clock/counter`: clocks that are faster than a call into libc. The precise ones read the CPU's own counter, and
// stay within 2 µs of the kernel's clocks. The coarse ones keep libc's last reading for as long as the kernel does.
// Each falls back to the plain clock wherever its way cannot be trusted.
//
// Start with counter/timeline.ts, which keeps the counter tied to a clock, or with counter/coarse.ts.

export { type Counter, type CounterOptions, createCounter } from "./counter/counter.js";
export { type FastClock, fastClock } from "./counter/fast-clock.js";
