import { createClock } from "../clock/clock.js";
import type { Duration, Time } from "../clock/units.js";
import type { Kernel, OnWake } from "../kernel/contract.js";
import { NativePromise } from "../os/event-loop.js";
import { named, platform } from "../os/seam.js";
import { abortError, listen, stopListening } from "./abort.js";
import { type CheckedOptions, checkWaitOptions, SLEEP_OPTIONS, type SleepOptions } from "./options.js";
import { deadlineAfter, deadlineAt } from "./rules.js";
import { Wait } from "./wait.js";

class Sleep extends Wait {
  readonly #resolve: () => void;
  readonly #reject: (error: unknown) => void;
  readonly #signal: AbortSignal | undefined;

  constructor({ ref, signal }: CheckedOptions, resolve: () => void, reject: (error: unknown) => void) {
    super(ref);
    this.#resolve = resolve;
    this.#reject = reject;
    this.#signal = signal;
  }

  protected onEnd(error: unknown): void {
    if (this.#signal) stopListening(this.#signal, this);
    if (error) this.#reject(error);
    else this.#resolve();
  }
}

/** Checked once, which saves a seventh of the cost of a wait without options. */
const DEFAULTS = checkWaitOptions({} as SleepOptions, SLEEP_OPTIONS, "");

/** Bad input rejects, as it does in `node:timers/promises`. */
function waitFor(
  deadlineOf: typeof deadlineAt,
  name: string,
  time: unknown,
  given: SleepOptions | undefined,
  call: string,
): Promise<void> {
  return new NativePromise((resolve, reject) => {
    const options = given === undefined ? DEFAULTS : checkWaitOptions(given, SLEEP_OPTIONS, call);
    const { clock, signal, spin } = options;
    const deadline = deadlineOf(name, time, clock);
    if (signal?.aborted) throw abortError(signal);
    const wait = new Sleep(options, resolve, reject);
    if (signal) listen(signal, wait);
    wait.start(deadline, spin);
  });
}

/**
 * Resolves after a duration, never early. Steps of the wall clock do not affect it.
 *
 * @throws It rejects: with `TypeError` or `RangeError` for a bad argument, with `AbortError` when `signal` aborts,
 * and with `ClockError` when the clock cannot be waited on.
 * @example
 * ```ts
 * import { boottime } from "bun-clock";
 * import { sleep } from "bun-clock/timers";
 *
 * await sleep(0.25); // a quarter of a millisecond
 * await sleep(10, { clock: boottime }); // time spent suspended counts
 * ```
 */
export function sleep(duration: Duration, options?: SleepOptions): Promise<void> {
  return waitFor(deadlineAfter, "duration", duration, options, "sleep(duration, options)");
}

/**
 * Resolves when the clock reads `deadline`, never before. If the clock is set meanwhile, the wait follows it.
 *
 * @throws It rejects as `sleep` does. Without `clock`, a deadline that is neither a date nor a reading of `monotonic`
 * up to a week ahead is a `RangeError`.
 * @example
 * ```ts
 * import { monotonic } from "bun-clock";
 * import { sleepUntil } from "bun-clock/timers";
 *
 * await sleepUntil(monotonic.ns() + 500_000n);
 * await sleepUntil(Date.now() + 10); // a date is a deadline on realtime
 * ```
 */
export function sleepUntil(deadline: Time, options?: SleepOptions): Promise<void> {
  return waitFor(deadlineAt, "deadline", deadline, options, "sleepUntil(deadline, options)");
}

// JavaScript compiles a function when it is first called, which would make a process's first wait about 1.5 ms later.
// So one wait is run through now. Its alarm is a dummy, which opens nothing and is woken by the last line.
{
  let wake: OnWake | undefined;
  const kernel: Kernel = {
    ...platform,
    createAlarm(_clock, onWake) {
      wake = onWake;
      return { arm() {}, keepAlive() {}, close() {} };
    },
  };
  sleep(1e-6, { clock: createClock(named.monotonic, () => kernel) }).catch(() => {});
  wake?.();
}
