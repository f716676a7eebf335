import { checkFinite, checkOptions, describe, wrongType } from "../clock/arguments.js";
import { type Duration, durationToNs } from "../clock/units.js";
import { outOfRange } from "../kernel/errors.js";
import { hasCpuClock, refuseFakeTime } from "./clocks.js";
import { type Estimate, estimate, median, medianOfRatios, ratioOfTotals } from "./estimate.js";
import { type Timing, timePairs, type Work } from "./pairs.js";

/** Options of `compare`. */
export interface CompareOptions {
  /** How long to run, the warm-up included. Each version is called at least five times. Default 1000 ms. */
  duration?: Duration | undefined;
  /** The share by which the versions must differ, from 0 to 1. Default 0.035, which is 3.5%. */
  threshold?: number | undefined;
}

/** What `compare` found. As a string it is one line for a person. */
export interface Comparison {
  /**
   * `"slower"` if any interval lies wholly beyond the threshold, else `"faster"` likewise, else `"same"` if that of
   * `typical` lies within it.
   */
  readonly verdict: "slower" | "faster" | "same" | "unsure";
  /** The median of the pairs, in elapsed time. It sees the smallest changes. */
  readonly typical: Estimate;
  /**
   * The totals on `threadCpu`, which see a rare slow path and garbage. Undefined where that clock is missing or
   * coarse, and for work that mostly waits.
   */
  readonly cpu: Estimate | undefined;
  /** The totals in elapsed time, which see a rare wait. */
  readonly elapsed: Estimate;
  /** The typical time of one call of `before`. */
  readonly beforeNs: number;
  /** The typical time of one call of `after`. */
  readonly afterNs: number;
}

/**
 * Two copies of one function can differ by 3% for a whole run, by where their code and data lie in memory. At 4%, half
 * the runs on a loaded machine would be unsure of 5% more work that allocates.
 */
const DEFAULT_THRESHOLD = 0.035;

/** The CPU time of such work is mostly that of waking up, so a change in it says nothing about the work's speed. */
const mostlyWaits = (timings: readonly Timing[]): boolean =>
  median(timings.map(({ cpuMs, elapsedMs }) => cpuMs / elapsedMs)) < 0.2;

function judge(typical: Estimate, totals: readonly Estimate[], threshold: number): Comparison["verdict"] {
  // Not `1 - threshold`: swapping the versions must swap the verdict.
  const [least, most] = [1 / (1 + threshold), 1 + threshold];
  if ([typical, ...totals].some(({ low }) => low > most)) return "slower";
  if ([typical, ...totals].some(({ high }) => high < least)) return "faster";
  return typical.low >= least && typical.high <= most ? "same" : "unsure";
}

function formatTime(ns: number): string {
  const [size, unit] = ns < 1e3 ? [1, "ns"] : ns < 1e6 ? [1e3, "µs"] : [1e6, "ms"];
  return `${Number((ns / size).toPrecision(3))} ${unit}`;
}

const formatEstimate = ({ ratio, low, high }: Estimate): string =>
  `${ratio.toFixed(3)}x (${low.toFixed(3)} to ${high.toFixed(3)})`;

/**
 * Tells whether `after` is slower than `before`, also on a busy machine. It warms both up, and calls them equally
 * often, without arguments. A promise is awaited. Each must return what it computes, or the JIT may drop the work.
 *
 * @throws what either function throws, `TypeError` or `RangeError` for a bad argument, and `ClockError` with the code
 * `EBUSY` under a test's own fake time or fake timers.
 * @example
 * ```ts
 * import { compare } from "bun-clock/compare";
 *
 * const user = { name: "Ada", roles: ["admin"] };
 * const result = await compare(
 *   () => JSON.parse(JSON.stringify(user)),
 *   () => structuredClone(user),
 * );
 * console.log(result.verdict, result.typical.ratio, String(result));
 * ```
 */
export async function compare(before: Work, after: Work, options: CompareOptions = {}): Promise<Comparison> {
  if (typeof before !== "function") throw wrongType("before", "a function", before);
  if (typeof after !== "function") throw wrongType("after", "a function", after);
  const { duration = 1000, threshold = DEFAULT_THRESHOLD } = checkOptions(options, ["duration", "threshold"]);
  const durationMs = checkFinite("duration", Number(durationToNs("duration", duration)) / 1e6);
  if (durationMs <= 0) throw outOfRange(`duration must be more than zero, got ${describe(duration)}`);
  if (checkFinite("threshold", threshold) < 0 || threshold > 1)
    throw outOfRange(`threshold must be from 0 to 1, such as 0.05 for 5%, got ${threshold}`);
  refuseFakeTime();

  const withCpu = hasCpuClock();
  const slices = await timePairs(before, after, durationMs, withCpu);
  const [befores, afters] = [slices.flat().map((pair) => pair.before), slices.flat().map((pair) => pair.after)];
  const whyNoCpu = withCpu ? (mostlyWaits(befores) || mostlyWaits(afters)) && "mostly waiting" : "no usable CPU clock";
  const typical = estimate(slices, medianOfRatios);
  const cpu = whyNoCpu ? undefined : estimate(slices, (pairs) => ratioOfTotals(pairs, "cpuMs"));
  const elapsed = estimate(slices, (pairs) => ratioOfTotals(pairs, "elapsedMs"));
  const verdict = judge(typical, cpu ? [cpu, elapsed] : [elapsed], threshold);
  const beforeNs = median(befores.map(({ elapsedMs }) => elapsedMs)) * 1e6;
  const afterNs = median(afters.map(({ elapsedMs }) => elapsedMs)) * 1e6;
  const line =
    `${verdict}: ${formatTime(beforeNs)} to ${formatTime(afterNs)}; typical ${formatEstimate(typical)}, ` +
    `cpu ${cpu ? formatEstimate(cpu) : `left out (${whyNoCpu})`}, elapsed ${formatEstimate(elapsed)}`;
  const result = { verdict, typical, cpu, elapsed, beforeNs, afterNs };
  // Not enumerable, so that the result can be cloned, as by `postMessage`.
  return Object.defineProperty(result, "toString", { value: () => line });
}
