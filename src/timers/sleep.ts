import { type Duration, durationToNs, type Time } from "../clock/units.js";
import { abortError, listen, stopListening } from "./abort.js";
import { checkWaitOptions, type WaitOptions } from "./options.js";
import { WaitQueue } from "./queue.js";
import { type Deadline, deadlineAfter, deadlineAt } from "./rules.js";

/** Everything runs inside the promise, so that bad input rejects as it does in `node:timers/promises`. */
function waitFor(options: WaitOptions, deadlineOn: (clock: WaitOptions["clock"]) => Deadline): Promise<void> {
  return new Promise((resolve, reject) => {
    const { clock, signal, ref } = checkWaitOptions(options);
    const deadline = deadlineOn(clock);
    if (signal?.aborted) throw abortError(signal);
    const queue = WaitQueue.of(deadline.kernel, deadline.clock);

    function settle(error?: unknown): void {
      if (signal) stopListening(signal, abort);
      if (error) reject(error);
      else resolve();
    }

    function abort(error: Error): void {
      queue.cancel(wait);
      settle(error);
    }

    if (signal) listen(signal, abort);
    if (deadline.isPast) queue.wakeSoon();
    const wait = queue.add(deadline.ns, ref, settle);
  });
}

/** Resolves after a duration, never early. Steps of the wall clock do not affect it. */
export function sleep(duration: Duration, options: WaitOptions = {}): Promise<void> {
  return waitFor(options, (clock) => deadlineAfter(durationToNs("duration", duration), clock));
}

/** Resolves when the clock reads `deadline`, never before. It follows steps of that clock. */
export function sleepUntil(deadline: Time, options: WaitOptions = {}): Promise<void> {
  return waitFor(options, (clock) => deadlineAt(deadline, clock));
}
