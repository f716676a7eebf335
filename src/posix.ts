// `bun-clock/posix`: the C calls one to one, with their constants. A failure throws `ClockError` with the kernel's
// errno. Some of these calls set a clock; reading the time needs only `bun-clock` itself.

export * from "./clock/posix.js";
export { Timespec } from "./clock/timespec.js";
export { TIMER_ABSTIME } from "./kernel/kinds.js";
export type { Timex, TimexResult } from "./kernel/timex.js";
export * from "./kernel/timex-constants.js";
