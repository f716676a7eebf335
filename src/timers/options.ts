import { checkBoolean, checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import { checkSignal } from "./abort.js";
import { type CheckedSpin, checkSpin, type Spin } from "./spin.js";

/** Options of the waits that run on the event loop. */
export interface WaitOptions {
  /** Default `monotonic`; `realtime` for a deadline that is a date, and for `clockSteps`. */
  clock?: Clock | undefined;
  /** Ends the wait with an `AbortError` whose `cause` is the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Whether the wait keeps the process alive. Default true. */
  ref?: boolean | undefined;
}

/** Options of `sleep` and `sleepUntil`. */
export interface SleepOptions extends WaitOptions {
  /** Wake this much early, and poll the clock between turns of the event loop for the rest. Default 0. */
  spin?: Spin | undefined;
}

export const WAIT_OPTIONS = ["clock", "signal", "ref"] as const;
export const SLEEP_OPTIONS = [...WAIT_OPTIONS, "spin"] as const;

export type CheckedOptions = WaitOptions & { ref: boolean; spin: CheckedSpin };

export function checkWaitOptions<Options extends SleepOptions>(
  options: Options,
  known: readonly (keyof Options)[],
  call: string,
): CheckedOptions {
  const { clock, signal, ref = true, spin } = checkOptions(options, known, call);
  checkSignal(signal);
  return { clock, signal, ref: checkBoolean("ref", ref), spin: checkSpin(spin) };
}
