import { type Duration, durationToNs } from "../clock/units.js";
import { outOfRange } from "../kernel/errors.js";
import { readNs } from "../kernel/read-ns.js";
import { Feed } from "./feed.js";
import { checkWaitOptions, type WaitOptions } from "./options.js";
import { type Wait, WaitQueue } from "./queue.js";
import { deadlineAfter } from "./rules.js";

/** One period of `ticks`. */
export interface Tick {
  /** How many points of the grid went by without a tick of their own since the last one. */
  readonly missed: number;
}

/** Yields on a fixed grid that starts at this call, so that lateness never adds up. */
export function ticks(period: Duration, options: WaitOptions = {}): AsyncIterableIterator<Tick> & AsyncDisposable {
  const { clock: asked, signal, ref } = checkWaitOptions(options);
  const periodNs = durationToNs("period", period);
  if (periodNs <= 0n) throw outOfRange(`period must be at least a nanosecond, got ${period}`);
  const { kernel, clock, ns } = deadlineAfter(periodNs, asked);
  const queue = WaitQueue.of(kernel, clock);
  let deadline = ns;
  let wait: Wait | undefined;

  return new Feed<Tick>(signal, (push, fail) => {
    function deliver(): void {
      try {
        const missed = (readNs(kernel, clock) - deadline) / periodNs;
        deadline += (missed + 1n) * periodNs;
        push({ missed: Number(missed) });
      } catch (error) {
        fail(error);
      }
    }

    return {
      // An overdue tick goes through the alarm too, or a slow consumer would starve the event loop. `missed` is
      // counted in a microtask, which is when the consumer can run again.
      demand(wanted) {
        if (wanted) wait = queue.add(deadline, ref, (error) => (error ? fail(error) : queueMicrotask(deliver)));
      },
      close: () => wait && queue.cancel(wait),
    };
  });
}
