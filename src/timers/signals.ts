// Signals that abort when a wait ends.

import { checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import { type Duration, splitDuration, type Time } from "../clock/units.js";
import { isAlarm } from "../kernel/kinds.js";
import { nanosecondOfSecond, scratch, seconds } from "../kernel/timespec.js";
import { captureContext } from "../os/event-loop.js";
import { timeoutError } from "./abort.js";
import { shifted } from "./heap.js";
import { type Deadline, deadlineAfter, deadlineAt, startClockOf } from "./rules.js";
import { Wait } from "./wait.js";

/** Options of `timeoutSignal` and `deadlineSignal`. */
export interface SignalOptions {
  /** Default `monotonic`; `realtime` for a `Date` or an `Instant`. */
  clock?: Clock | undefined;
}

/** What `timeoutSignal` returns. */
export interface TimeoutSignal extends AbortSignal, Disposable {
  /** Starts its duration again from now, and returns the signal. It does nothing once aborted or disposed. */
  refresh: () => TimeoutSignal;
}

class SignalWait extends Wait {
  readonly #controller = new AbortController();
  /**
   * Waits end in the context of whatever woke their queue, which can be another request's. Listeners must not see it.
   */
  readonly #inMakersContext = captureContext();

  startSignal(deadline: Deadline): AbortSignal & Disposable {
    const signal = this.#controller.signal as AbortSignal & Disposable;
    this.start(deadline, 0);
    // Only a failure to set the alarm ends a wait this soon.
    if (signal.aborted) throw signal.reason;
    signal[Symbol.dispose] = () => this.cancel();
    return signal;
  }

  protected onEnd(error: unknown): void {
    this.#inMakersContext(() => this.#controller.abort(error ?? timeoutError()));
  }
}

/**
 * `refresh` only notes the time. The wait keeps its place in the queue, and moves on when the old deadline comes.
 * With 10,000 waits pending, moving it on every refresh, or even touching it, costs several times as much.
 */
class RefreshableWait extends SignalWait {
  /** The reading at the last `refresh`. `sec` is NaN when there has been none since the wait last moved. */
  readonly note = { sec: NaN, nsec: 0 };
  readonly #first: Deadline;
  readonly #duration: Duration;

  constructor(first: Deadline, duration: Duration) {
    super(false);
    this.#first = first;
    this.#duration = duration;
  }

  override settle(error?: unknown): void {
    if (error || !this.moveIfRefreshed()) super.settle(error);
  }

  moveIfRefreshed(): boolean {
    const { note } = this;
    // A duration of zero or less is over as soon as it starts, so starting it again changes nothing.
    if (Number.isNaN(note.sec) || this.isOver || this.#first.isPast) return false;
    const [sec, nsec] = splitDuration("duration", this.#duration);
    const deadline = { ...this.#first, ...shifted(note.sec + sec, note.nsec, nsec) };
    note.sec = NaN;
    this.cancel();
    this.start(deadline, 0);
    return true;
  }
}

const clockOf = (options: SignalOptions | undefined): Clock | undefined =>
  options === undefined ? undefined : checkOptions(options, ["clock"]).clock;

/**
 * A signal that aborts with a `TimeoutError` after a duration. It keeps no process alive. Dispose of it when the work
 * is done, or it stays in memory until its time is up.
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
  const deadline = deadlineAfter("duration", duration, clockOf(options));
  const wait = new RefreshableWait(deadline, duration);
  const signal = wait.startSignal(deadline) as TimeoutSignal;
  const { kernel, clock } = deadline;
  const { note } = wait;
  signal.refresh = () => {
    kernel.gettime(startClockOf(clock), scratch);
    note.sec = seconds();
    note.nsec = nanosecondOfSecond();
    // Here the old deadline must go at once: fake time would stop at it, and an alarm clock would wake the machine.
    if (kernel.frozen || isAlarm(clock.kind)) wait.moveIfRefreshed();
    return signal;
  };
  return signal;
}

/**
 * A signal that aborts with a `TimeoutError` when the clock reads `deadline`. It follows steps of that clock. It keeps
 * no process alive, and disposing of it cancels it.
 *
 * @throws `TypeError` or `RangeError` for a bad argument, and `ClockError` when the clock cannot be waited on.
 * @example
 * ```ts
 * import { deadlineSignal, sleep } from "bun-clock/timers";
 *
 * const tokenExpires = new Date(Date.now() + 3_600_000);
 * using signal = deadlineSignal(tokenExpires);
 * await sleep(1, { signal });
 * ```
 */
export function deadlineSignal(deadline: Time, options?: SignalOptions): AbortSignal & Disposable {
  return new SignalWait(false).startSignal(deadlineAt("deadline", deadline, clockOf(options)));
}
