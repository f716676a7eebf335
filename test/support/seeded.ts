import * as fc from "fast-check";

// `fc.assert` and `fc.sample` return promises: one that is not awaited checks nothing.
// The seed is fixed so that a run can be repeated; SEED=n explores further.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_261_220), numRuns: 500 });

export { fc };
