// `bun-clock/timers`: waits on a clock of your choice, which can be shorter than a millisecond and never end early.
//
// Start with timers/rules.ts, which turns arguments into a deadline, and timers/queue.ts, which wakes the waits.

export { type ClockStep, clockSteps } from "./timers/clock-steps.js";
export type { SleepOptions, WaitOptions } from "./timers/options.js";
export type { DeadlineSignal } from "./timers/signal-wait.js";
export {
  deadlineSignal,
  type SignalOptions,
  type TimeoutSignal,
  timeoutSignal,
  withTimeout,
} from "./timers/signals.js";
export { sleep, sleepUntil } from "./timers/sleep.js";
export { type SyncWaitOptions, sleepSync, sleepUntilSync } from "./timers/sleep-sync.js";
export { type Tick, type TicksOptions, ticks } from "./timers/ticks.js";
