// `bun-clock/counter`: clocks that read the CPU's own counter, which is faster than libc. They stay within 2 µs of the
// kernel's clocks, and fall back to those wherever the counter cannot be trusted.
//
// Start with counter/timeline.ts, which keeps the counter tied to a clock.

export { type Counter, type CounterOptions, createCounter } from "./counter/counter.js";
export { type FastClock, fastClock } from "./counter/fast-clock.js";
