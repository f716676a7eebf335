// Time limits: signals that abort when their time is up, and a call that runs under one.

import { checkOptions, wrongType } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import { tryClock } from "../clock/source.js";
import type { Duration, Time } from "../clock/units.js";
import { NativePromise } from "../os/event-loop.js";
import { named, platform } from "../os/seam.js";
import { checkSignal } from "./abort.js";
import { deadlineAfter, deadlineAt } from "./rules.js";
import { type DeadlineSignal, type OnAbort, RefreshableWait, SignalWait } from "./signal-wait.js";

/** Options of `withTimeout`, `timeoutSignal` and `deadlineSignal`. */
export interface SignalOptions {
  /** Default `monotonic`; `realtime` for a deadline that is a date. */
  clock?: Clock | undefined;
  /** A parent. When it aborts, so does the new signal, with the same reason. */
  signal?: AbortSignal | undefined;
}

/** What `timeoutSignal` returns, and what `withTimeout` passes to its body. */
export interface TimeoutSignal extends DeadlineSignal {
  /** Starts its duration again from now, and returns the signal. It does nothing once aborted or disposed. */
  refresh: () => TimeoutSignal;
}

const MONOTONIC_ID = named.monotonic.id;
const NO_OPTIONS: SignalOptions = {};

function checkSignalOptions(options: SignalOptions | undefined, call: string): SignalOptions {
  if (options === undefined) return NO_OPTIONS;
  const { clock, signal } = checkOptions(options, ["clock", "signal"], call);
  checkSignal(signal);
  return { clock, signal };
}

function startTimeout(duration: Duration, options: SignalOptions, onAbort?: OnAbort): TimeoutSignal {
  const deadline = deadlineAfter("duration", duration, options.clock);
  const wait = new RefreshableWait(duration, deadline, options.signal, onAbort);
  const signal = wait.startSignal() as TimeoutSignal;
  // Reading a clock stalls until all earlier loads are done. So the usual signal reads it before it looks at its own
  // wait, which among 10,000 is seldom in the CPU's cache. That saves a quarter.
  signal.refresh =
    deadline.kernel === platform && deadline.clock === named.monotonic
      ? () => {
          if (tryClock(MONOTONIC_ID)) wait.noteReading();
          else wait.refresh();
          return signal;
        }
      : () => {
          wait.refresh();
          return signal;
        };
  return signal;
}

/**
 * Runs `body` under a time limit, and gives its result. Pass the signal on, so that the work itself stops too. If the
 * time is already up, `body` is not called.
 *
 * @throws It rejects: with a `TimeoutError`, or the reason of the parent `signal`, as soon as the signal aborts, even
 * if `body` ignores that; with what `body` throws; and as `timeoutSignal` throws.
 * @example
 * ```ts
 * import { sleep, withTimeout } from "bun-clock/timers";
 *
 * await withTimeout(60_000, async (signal) => {
 *   await withTimeout(10_000, (step) => sleep(1, { signal: step }), { signal }); // whichever ends first
 *   console.log(`${signal.remainingMs()} ms to spare`);
 * });
 * ```
 */
export function withTimeout<Result>(
  duration: Duration,
  body: (signal: TimeoutSignal) => Result | PromiseLike<Result>,
  options?: SignalOptions,
): Promise<Result> {
  return new NativePromise((resolve, reject) => {
    if (typeof body !== "function")
      throw wrongType("body", "a function, as in withTimeout(5000, (signal) => fetch(url, { signal }))", body);
    const signal = startTimeout(duration, checkSignalOptions(options, "withTimeout(duration, body, options)"), reject);
    const runBody = async (): Promise<Result> => {
      try {
        return await body(signal);
      } finally {
        signal[Symbol.dispose]();
      }
    };
    if (!signal.aborted) runBody().then(resolve, reject);
  });
}

/**
 * A signal that aborts with a `TimeoutError` after a duration. It keeps no process alive. Dispose of it once the work
 * is done: no sooner, or there is no limit, and no later, or it stays in memory. `withTimeout` does that for you.
 *
 * @throws `TypeError` or `RangeError` for a bad argument, and `ClockError` when the clock cannot be waited on.
 * @example
 * ```ts
 * import { sleep, timeoutSignal } from "bun-clock/timers";
 *
 * using signal = timeoutSignal(60_000);
 * for (let step = 0; step < 3; step++) {
 *   await sleep(1, { signal });
 *   signal.refresh(); // each step gets a minute of its own
 * }
 * ```
 */
export function timeoutSignal(duration: Duration, options?: SignalOptions): TimeoutSignal {
  return startTimeout(duration, checkSignalOptions(options, "timeoutSignal(duration, options)"));
}

/**
 * A signal that aborts with a `TimeoutError` when the clock reads `deadline`, which it takes as `sleepUntil` does. It
 * follows steps of that clock. It keeps no process alive, and disposing of it cancels it.
 *
 * @throws `TypeError` or `RangeError` for a bad argument, and `ClockError` when the clock cannot be waited on.
 * @example
 * ```ts
 * import { deadlineSignal, sleep } from "bun-clock/timers";
 *
 * const tokenExpires = Date.now() + 3_600_000;
 * using signal = deadlineSignal(tokenExpires);
 * await sleep(1, { signal });
 * ```
 */
export function deadlineSignal(deadline: Time, options?: SignalOptions): DeadlineSignal {
  const { clock, signal } = checkSignalOptions(options, "deadlineSignal(deadline, options)");
  return new SignalWait(deadlineAt("deadline", deadline, clock), signal).startSignal();
}
