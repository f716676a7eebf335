export { type Counter, type CounterOptions, createCounter } from "./counter/counter.js";
