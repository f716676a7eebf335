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
  /** Its point on the grid, the latest that has passed, on the clock that measures the grid. Not enumerable. */
  readonly dueNs: bigint;
}

/** Options of `ticks`. */
export interface TicksOptions extends SleepOptions {
  /** When the first tick is due, as for `sleepUntil`. The grid then follows steps of its clock. */
  start?: Time | undefined;
}

/** Yields on a fixed grid, so that lateness never adds up. Without `start`, the first tick is a period from now. */
export function ticks(period: Duration, options: TicksOptions = {}): AsyncIterableIterator<Tick> & AsyncDisposable {
  const { clock: asked, signal, ref, spin } = checkWaitOptions(options, [...SLEEP_OPTIONS, "start"]);
  const periodNs = durationToNs("period", period);
  if (periodNs <= 0n) throw outOfRange(`period must be at least a nanosecond, got ${period}`);
  const { start } = options;
  const first = start === undefined ? deadlineAfter("period", periodNs, asked) : deadlineAt("start", start, asked);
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
        push(Object.defineProperty({ missed: Number(missed) }, "dueNs", { value: dueNs }) as Tick);
      } catch (error) {
        fail(error);
      }
    }

    // `missed` is counted in a microtask, which is when the consumer can run again.
    const onEnd = (error: unknown): void => (error ? fail(error) : soon(deliver));

    return {
      demand(wanted) {
        if (!wanted) return;
        const [sec, nsec] = splitNs(nextNs);
        // An overdue tick goes through the alarm too, or a slow consumer would starve the event loop.
        wait = new CallbackWait(ref, onEnd);
        wait.start({ ...first, sec, nsec, isPast: false }, spin);
      },
      close: () => wait?.cancel(),
    };
  });
}
