import { checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import type { Duration, Time } from "../clock/units.js";
import { joinNs } from "../kernel/nanoseconds.js";
import { nsSince, scratch } from "../kernel/timespec.js";
import { shifted } from "./heap.js";
import { type Deadline, deadlineAfter, deadlineAt } from "./rules.js";
import { type CheckedSpin, checkSpin, type Spin, SpinLearner } from "./spin.js";

/** Options of the blocking waits. */
export interface SyncWaitOptions {
  /** Default `monotonic`; `realtime` for a deadline that is a date. */
  clock?: Clock | undefined;
  /** Wake this much early, and busy-wait for the rest, so that a slow wake-up does not make it late. Default 0. */
  spin?: Spin | undefined;
}

const learner = new SpinLearner();

function blockUntil(deadline: Deadline, spin: CheckedSpin): void {
  const { kernel, clock, sec, nsec, marginNs, isPast } = deadline;
  if (isPast) return;
  const spinNs = learner.stretchNs(spin, deadline);
  const wake = shifted(sec, nsec, marginNs - spinNs);
  // `block` returns early when a signal arrives. Its deadline is absolute, so calling it again adds no time.
  // The loop uses numbers, because a busy-wait on bigints would start a garbage collection just when the time is up.
  for (let hasSlept = false; ; ) {
    kernel.gettime(clock, scratch);
    const left = marginNs - nsSince(sec, nsec);
    if (hasSlept && spin === "auto" && spinNs > 0 && left <= spinNs) learner.learn(spinNs - left);
    if (left <= 0) return;
    hasSlept = left > spinNs;
    if (hasSlept) kernel.block(clock, joinNs(wake.sec, wake.nsec));
  }
}

/**
 * Blocks the thread for a duration, never less. The system's signals and steps of the wall clock do not affect it.
 *
 * @throws `TypeError` or `RangeError` for a bad argument, and `ClockError` when the clock cannot be waited on.
 * @example
 * ```ts
 * import { sleepSync } from "bun-clock/timers";
 *
 * sleepSync(0.5, { spin: "auto" });
 * ```
 */
export function sleepSync(duration: Duration, options: SyncWaitOptions = {}): void {
  const { clock, spin } = checkOptions(options, ["clock", "spin"], "sleepSync(duration, options)");
  blockUntil(deadlineAfter("duration", duration, clock), checkSpin(spin));
}

/**
 * Blocks the thread until the clock reads `deadline`. If the clock is set meanwhile, the wait follows it.
 *
 * @throws `TypeError` or `RangeError` for a bad argument, and `ClockError` when the clock cannot be waited on.
 * @example
 * ```ts
 * import { monotonic } from "bun-clock";
 * import { sleepUntilSync } from "bun-clock/timers";
 *
 * const start = monotonic.ms();
 * for (let frame = 1; frame <= 3; frame++) sleepUntilSync(start + frame * 2); // lateness does not add up
 * ```
 */
export function sleepUntilSync(deadline: Time, options: SyncWaitOptions = {}): void {
  const { clock, spin } = checkOptions(options, ["clock", "spin"], "sleepUntilSync(deadline, options)");
  blockUntil(deadlineAt("deadline", deadline, clock), checkSpin(spin));
}
