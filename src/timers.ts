export { type ClockStep, clockSteps } from "./timers/clock-steps.js";
export type { WaitOptions } from "./timers/options.js";
export { sleep, sleepUntil } from "./timers/sleep.js";
export { type SyncWaitOptions, sleepSync, sleepUntilSync } from "./timers/sleep-sync.js";
export { type Tick, ticks } from "./timers/ticks.js";
