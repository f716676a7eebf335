import { checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import type { Duration, Time } from "../clock/units.js";
import { joinNs } from "../kernel/nanoseconds.js";
import { nsSince, scratch } from "../kernel/timespec.js";
import { shifted } from "./heap.js";
import { type Deadline, deadlineAfter, deadlineAt } from "./rules.js";
import { checkSpin, type Spin, SpinLearner } from "./spin.js";

/** Options of the blocking waits. */
export interface SyncWaitOptions {
  /** Default `monotonic`; `realtime` for a `Date` or an `Instant`. */
  clock?: Clock | undefined;
  /** The last stretch, spent in a busy-wait so that the kernel's wake-up delay falls before the deadline. Default 0. */
  spin?: Spin | undefined;
}

const learner = new SpinLearner();

function blockUntil(options: SyncWaitOptions, deadlineOn: (clock: Clock | undefined) => Deadline): void {
  const { clock: asked, spin } = checkOptions(options, ["clock", "spin"]);
  const checkedSpin = checkSpin(spin);
  const deadline = deadlineOn(asked);
  const { kernel, clock, sec, nsec, marginNs, isPast } = deadline;
  if (isPast) return;
  const spinNs = learner.stretchNs(checkedSpin, deadline);
  const wake = shifted(sec, nsec, marginNs - spinNs);
  // The deadline is absolute, so resuming after a signal neither shortens nor stretches the wait. The loop is in
  // numbers, because spinning on bigints would start a collection just when the time is up.
  for (let hasSlept = false; ; ) {
    kernel.gettime(clock, scratch);
    const left = marginNs - nsSince(sec, nsec);
    if (hasSlept && spin === "auto" && spinNs > 0 && left <= spinNs) learner.learn(spinNs - left);
    if (left <= 0) return;
    hasSlept = left > spinNs;
    if (hasSlept) kernel.block(clock, joinNs(wake.sec, wake.nsec));
  }
}

/** Blocks the thread for a duration, never less. Signals and steps of the wall clock do not affect it. */
export function sleepSync(duration: Duration, options: SyncWaitOptions = {}): void {
  blockUntil(options, (clock) => deadlineAfter("duration", duration, clock));
}

/** Blocks the thread until the clock reads `deadline`. It follows steps of that clock. */
export function sleepUntilSync(deadline: Time, options: SyncWaitOptions = {}): void {
  blockUntil(options, (clock) => deadlineAt("deadline", deadline, clock));
}
