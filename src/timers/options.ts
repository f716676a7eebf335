import { checkBoolean, checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import { checkSignal } from "./abort.js";

/** Options of the waits that run on the event loop. */
export interface WaitOptions {
  /** Default `monotonic`; `realtime` for a `Date` or an `Instant`, and for `clockSteps`. */
  clock?: Clock | undefined;
  /** Ends the wait with an `AbortError` whose `cause` is the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Whether the wait keeps the process alive. Default true. */
  ref?: boolean | undefined;
}

export type CheckedWaitOptions = WaitOptions & { ref: boolean };

export function checkWaitOptions(options: WaitOptions): CheckedWaitOptions {
  const { clock, signal, ref = true } = checkOptions(options, ["clock", "signal", "ref"]);
  checkSignal(signal);
  return { clock, signal, ref: checkBoolean("ref", ref) };
}
