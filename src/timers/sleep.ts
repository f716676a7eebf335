import { type Duration, durationToNs, type Time } from "../clock/units.js";
import { abortError, listen, stopListening } from "./abort.js";
import { checkWaitOptions, type WaitOptions } from "./options.js";
import { type Wait, WaitQueue } from "./queue.js";
import { type Deadline, deadlineAfter, deadlineAt } from "./rules.js";

function enqueue({ kernel, clock, ns, isPast }: Deadline, keepsAlive: boolean, signal?: AbortSignal): Promise<void> {
  const { promise, resolve, reject } = Promise.withResolvers<void>();
  const queue = WaitQueue.of(kernel, clock);
  let wait: Wait | undefined;

  // One closure serves the queue and the signal alike, because a process may hold very many of these.
  const settle = (error?: unknown): void => {
    if (signal) stopListening(signal, settle);
    if (wait && error) queue.cancel(wait);
    if (error) reject(error);
    else resolve();
  };

  if (signal) listen(signal, settle);
  if (isPast) queue.wakeSoon();
  wait = queue.add(ns, keepsAlive, settle);
  return promise;
}

/** Bad input rejects, as it does in `node:timers/promises`. */
function waitFor(options: WaitOptions, deadlineOn: (clock: WaitOptions["clock"]) => Deadline): Promise<void> {
  try {
    const { clock, signal, ref } = checkWaitOptions(options);
    const deadline = deadlineOn(clock);
    if (signal?.aborted) throw abortError(signal);
    return enqueue(deadline, ref, signal);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Resolves after a duration, never early. Steps of the wall clock do not affect it. */
export function sleep(duration: Duration, options: WaitOptions = {}): Promise<void> {
  return waitFor(options, (clock) => deadlineAfter(durationToNs("duration", duration), clock));
}

/** Resolves when the clock reads `deadline`, never before. It follows steps of that clock. */
export function sleepUntil(deadline: Time, options: WaitOptions = {}): Promise<void> {
  return waitFor(options, (clock) => deadlineAt(deadline, clock));
}
