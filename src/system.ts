// `bun-clock/system`: what changes or inspects the machine's clocks. `setTime` and `adjustClock` change them, and need
// a privilege. The rest only reads.

export { adjustClock, type ClockAdjustment, setTime } from "./system/adjust.js";
export { type ClockOffset, clockOffset } from "./system/clock-offset.js";
export { diagnose } from "./system/diagnose.js";
export type { ClockDiagnosis, Diagnosis } from "./system/report.js";
export { type SyncStatus, syncStatus } from "./system/sync-status.js";
