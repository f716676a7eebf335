import { realtime } from "../clock/named.js";
import { sourceOf } from "../clock/source.js";
import { outOfRange } from "../kernel/errors.js";
import { isUtc } from "../kernel/kinds.js";
import { Feed } from "./feed.js";
import { checkWaitOptions, WAIT_OPTIONS, type WaitOptions } from "./options.js";
import { kernelOf } from "./rules.js";
import { shared } from "./shared.js";
import { StepWatcher } from "./step-watcher.js";

/** One step of the wall clock. */
export interface ClockStep {
  /** How far it moved; negative is backwards. It is measured, and can be off by the time that a few reads take. */
  readonly deltaNs: bigint;
}

/**
 * Yields each step of the wall clock from this call on: each time that it is set, rather than running on. Steps in
 * quick succession can arrive as their sum.
 *
 * @throws `RangeError` for a `clock` that is not the wall clock, and `ClockError` when the system cannot watch it.
 * `next()` rejects with `AbortError` when `signal` aborts.
 * @example
 * ```ts
 * import { clockSteps } from "bun-clock/timers";
 *
 * async function logSteps(): Promise<void> {
 *   for await (const { deltaNs } of clockSteps({ ref: false })) console.warn(`the clock moved by ${deltaNs} ns`);
 * }
 *
 * logSteps();
 * ```
 */
export function clockSteps(options: WaitOptions = {}): AsyncIterableIterator<ClockStep> & AsyncDisposable {
  const { clock = realtime, signal, ref } = checkWaitOptions(options, WAIT_OPTIONS, "clockSteps(options)");
  const source = sourceOf(clock);
  if (!isUtc(source.ref.kind)) throw outOfRange(`only steps of the wall clock can be watched, not ${source.ref.name}`);
  const kernel = kernelOf(source);
  const watcher = shared(kernel, "steps", () => new StepWatcher(kernel));
  return new Feed<ClockStep>(signal, (push, fail) =>
    watcher.subscribe({ push: (deltaNs) => push({ deltaNs }), fail }, ref),
  );
}
