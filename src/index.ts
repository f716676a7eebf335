export type { Clock } from "./clock/clock.js";
export { processCpuClock, threadCpuClock, threadId } from "./clock/cpu.js";
export { type DynamicClock, type OpenClockOptions, openClock } from "./clock/dynamic.js";
export {
  type FormatIsoOptions,
  formatIso,
  type IsoDigits,
  type IsoFormatterOptions,
  isoFormatter,
} from "./clock/iso.js";
export {
  boottime,
  boottimeAlarm,
  clocks,
  getClock,
  monotonic,
  monotonicCoarse,
  monotonicRaw,
  processCpu,
  realtime,
  realtimeAlarm,
  realtimeCoarse,
  tai,
  threadCpu,
} from "./clock/named.js";
export { type Stopwatch, stopwatch } from "./clock/stopwatch.js";
export { Timespec } from "./clock/timespec.js";
export type { Duration, Time } from "./clock/units.js";
export { ClockError } from "./kernel/errors.js";
