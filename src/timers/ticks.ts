import { type Duration, durationToNs, type Time } from "../clock/units.js";
import { outOfRange } from "../kernel/errors.js";
import { joinNs, splitNs } from "../kernel/nanoseconds.js";
import { readNs } from "../kernel/read-ns.js";
import { soon } from "../os/event-loop.js";
import { Feed } from "./feed.js";
import { checkWaitOptions, SLEEP_OPTIONS, type SleepOptions } from "./options.js";
import { deadlineAfter, deadlineAt } from "./rules.js";
import { CallbackWait } from "./wait.js";

/** One period of `ticks`. */
export interface Tick {
  /** How many points of the grid went by without a tick of their own since the last one. */
  readonly missed: number;
  /** When it was due, as a reading of the clock that measures the grid. */
  readonly dueNs: bigint;
}

/** Options of `ticks`. */
export interface TicksOptions extends SleepOptions {
  /** When the first tick is due, as for `sleepUntil`. The grid then follows steps of its clock. */
  start?: Time | undefined;
}

const TICKS_OPTIONS = [...SLEEP_OPTIONS, "start"] as const;

/**
 * Yields once a period. The ticks are due on a fixed grid, so one that is late does not delay the rest. Without
 * `start`, the first is a period from now.
 *
 * @throws `TypeError` or `RangeError` for a bad argument, and `ClockError` when the clock cannot be waited on.
 * `next()` rejects with `AbortError` when `signal` aborts.
 * @example
 * ```ts
 * import { ticks } from "bun-clock/timers";
 *
 * let periods = 0;
 * for await (const { missed } of ticks(2)) {
 *   periods += 1 + missed;
 *   if (periods >= 5) break;
 * }
 * ```
 */
export function ticks(period: Duration, options: TicksOptions = {}): AsyncIterableIterator<Tick> & AsyncDisposable {
  const { clock: asked, signal, ref, spin } = checkWaitOptions(options, TICKS_OPTIONS, "ticks(period, options)");
  const periodNs = durationToNs("period", period);
  if (periodNs <= 0n) throw outOfRange(`period must be at least a nanosecond, got ${period}`);
  const { start } = options;
  // `deadlineAfter` refuses a date that has been passed as the period, so it is called even when `start` is given.
  const afterPeriod = deadlineAfter("period", periodNs, asked);
  const first = start === undefined ? afterPeriod : deadlineAt("start", start, asked);
  const { kernel, clock, marginNs } = first;
  let nextNs = joinNs(first.sec, first.nsec);
  let wait: CallbackWait | undefined;

  return new Feed<Tick>(signal, (push, fail) => {
    function deliver(): void {
      try {
        const lateNs = readNs(kernel, clock) - nextNs - BigInt(marginNs);
        // The clock can have been stepped back since the wake-up.
        const missed = lateNs > 0n ? lateNs / periodNs : 0n;
        const dueNs = nextNs + missed * periodNs;
        nextNs = dueNs + periodNs;
        push({ missed: Number(missed), dueNs });
      } catch (error) {
        fail(error);
      }
    }

    // Other woken code may still run before the consumer does, so `missed` is counted after that, in a microtask.
    const onEnd = (error: unknown): void => (error ? fail(error) : soon(deliver));

    return {
      demand(wanted) {
        if (!wanted) return;
        const [sec, nsec] = splitNs(nextNs);
        // Even an overdue tick waits for the alarm. In a microtask, a slow consumer would never let the event loop
        // turn.
        wait = new CallbackWait(ref, onEnd);
        wait.start({ ...first, sec, nsec, isPast: false }, spin);
      },
      close: () => wait?.cancel(),
    };
  });
}
