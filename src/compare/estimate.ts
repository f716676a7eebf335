// Turns timed pairs into a ratio and its interval.

import type { Pair, Timing } from "./pairs.js";

/** `after` over `before`, so more than 1 is slower. The true ratio is very likely between `low` and `high`. */
export interface Estimate {
  readonly ratio: number;
  readonly low: number;
  readonly high: number;
}

/** Student's t for one chance in 1,000 on each side, by the number of slices. */
const T_VALUES: Record<number, number> = { 4: 10.21, 5: 7.17, 6: 5.89, 7: 5.21, 8: 4.79, 9: 4.5, 10: 4.3 };

/** Equal calls can differ by this much for a whole run, by where their code lies. It is 5% of a 10 ns call. */
const CALL_ERROR_MS = 0.5e-6;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export function median(values: readonly number[]): number {
  const sorted = Float64Array.from(values).sort();
  return ((sorted[(sorted.length - 1) >> 1] as number) + (sorted[sorted.length >> 1] as number)) / 2;
}

export const medianOfRatios = (pairs: readonly Pair[]): number =>
  median(pairs.map(({ before, after }) => after.elapsedMs / before.elapsedMs));

export const ratioOfTotals = (pairs: readonly Pair[], time: keyof Timing): number =>
  sum(pairs.map(({ after }) => after[time])) / sum(pairs.map(({ before }) => before[time]));

/**
 * The interval comes from how well the slices of the run agree, and not from the pairs, which are not independent. So
 * what lasts for only part of the run, such as a stall or a late warm-up, widens it instead of passing for a change.
 */
export function estimate(slices: readonly Pair[][], measure: (pairs: Pair[]) => number): Estimate {
  const ratio = measure(slices.flat());
  // As logarithms, so that half as long and twice as long are equally far from 1.
  const logs = slices.map((pairs) => Math.log(measure(pairs)));
  const mean = sum(logs) / logs.length;
  const variance = sum(logs.map((log) => (log - mean) ** 2)) / (logs.length - 1);
  const callMs = median(slices.flat().map(({ before, after }) => Math.max(before.elapsedMs, after.elapsedMs)));
  const margin = (T_VALUES[logs.length] as number) * Math.sqrt(variance / logs.length) + CALL_ERROR_MS / callMs;
  return { ratio, low: Math.min(ratio, Math.exp(mean - margin)), high: Math.max(ratio, Math.exp(mean + margin)) };
}
