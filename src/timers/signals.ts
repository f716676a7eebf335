import { checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import type { Duration, Time } from "../clock/units.js";
import { timeoutError } from "./abort.js";
import { type Deadline, deadlineAfter, deadlineAt } from "./rules.js";
import { Wait } from "./wait.js";

/** Options of `timeoutSignal` and `deadlineSignal`. */
export interface SignalOptions {
  /** Default `monotonic`; `realtime` for a `Date` or an `Instant`. */
  clock?: Clock | undefined;
}

class Timeout extends Wait {
  readonly controller = new AbortController();

  protected onEnd(error: unknown): void {
    this.controller.abort(error ?? timeoutError());
  }
}

function signalFor(deadline: Deadline): AbortSignal & Disposable {
  const timeout = new Timeout(deadline, false);
  const signal = timeout.controller.signal as AbortSignal & Disposable;
  timeout.start(deadline, 0);
  // Only a failure to set the alarm ends a wait this soon.
  if (signal.aborted) throw signal.reason;
  signal[Symbol.dispose] = () => timeout.cancel();
  return signal;
}

const clockOf = (options: SignalOptions | undefined): Clock | undefined =>
  options === undefined ? undefined : checkOptions(options, ["clock"]).clock;

/** A signal that aborts with a `TimeoutError` after a duration. It keeps no process alive, and disposing cancels it. */
export function timeoutSignal(duration: Duration, options?: SignalOptions): AbortSignal & Disposable {
  return signalFor(deadlineAfter("duration", duration, clockOf(options)));
}

/** The same, when the clock reads `deadline`. It follows steps of that clock. */
export function deadlineSignal(deadline: Time, options?: SignalOptions): AbortSignal & Disposable {
  return signalFor(deadlineAt("deadline", deadline, clockOf(options)));
}
