// `bun-clock/compare`: did a change make a function slower? A machine's speed drifts, so the two versions are timed in
// pairs of short batches, which meet the same conditions. The thread's CPU clock leaves out the time that other
// programs took. It compares two versions in one process, and is no benchmark runner.
//
// Start with compare/compare.ts. compare/pairs.ts does the timing, and compare/estimate.ts the statistics.

export { type CompareOptions, type Comparison, compare } from "./compare/compare.js";
export type { Estimate } from "./compare/estimate.js";
