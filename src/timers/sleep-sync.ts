import { checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import { type Duration, durationToNs, type Time } from "../clock/units.js";
import { outOfRange } from "../kernel/errors.js";
import { splitNs } from "../kernel/nanoseconds.js";
import { nanosecondOfSecond, scratch, seconds } from "../kernel/timespec.js";
import { type Deadline, deadlineAfter, deadlineAt } from "./rules.js";

/** Options of the blocking waits. */
export interface SyncWaitOptions {
  /** Default `monotonic`; `realtime` for a `Date` or an `Instant`. */
  clock?: Clock | undefined;
  /** The last stretch, spent in a busy-wait so that the kernel's wake-up delay falls before the deadline. Default 0. */
  spin?: Duration | undefined;
}

function blockUntil(options: SyncWaitOptions, deadlineOn: (clock: Clock | undefined) => Deadline): void {
  const { clock: asked, spin = 0 } = checkOptions(options, ["clock", "spin"]);
  const { kernel, clock, ns } = deadlineOn(asked);
  const spinNs = durationToNs("spin", spin);
  if (spinNs < 0n) throw outOfRange(`spin must not be negative, got ${spin}`);
  const spinFor = kernel.frozen ? 0n : spinNs;
  const [sec, nsec] = splitNs(ns);
  // The deadline is absolute, so resuming after a signal neither shortens nor stretches the wait. The loop is in
  // numbers, because spinning on bigints would start a collection just when the time is up.
  for (const spinLimit = Number(spinFor); ; ) {
    kernel.gettime(clock, scratch);
    const left = (sec - seconds()) * 1e9 + (nsec - nanosecondOfSecond());
    if (left <= 0) return;
    if (left > spinLimit) kernel.block(clock, ns - spinFor);
  }
}

/** Blocks the thread for a duration, never less. Signals and steps of the wall clock do not affect it. */
export function sleepSync(duration: Duration, options: SyncWaitOptions = {}): void {
  blockUntil(options, (clock) => deadlineAfter(durationToNs("duration", duration), clock));
}

/** Blocks the thread until the clock reads `deadline`. It follows steps of that clock. */
export function sleepUntilSync(deadline: Time, options: SyncWaitOptions = {}): void {
  blockUntil(options, (clock) => deadlineAt(deadline, clock));
}
