export { type Counter, type CounterOptions, createCounter } from "./counter/counter.js";
export { type FastClock, fastClock } from "./counter/fast-clock.js";
