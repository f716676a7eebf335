// `bun-clock`: reading the time. It has the named clocks, the clocks of other processes and of devices, the
// stopwatch and ISO text. Nothing here waits or changes a clock.
//
// Start with clock/clock.ts, where a read is made. Every system call goes through os/seam.ts.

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
export * from "./clock/named.js";
export { type Stopwatch, stopwatch } from "./clock/stopwatch.js";
export { Timespec } from "./clock/timespec.js";
export type { Duration, Time } from "./clock/units.js";
export { ClockError } from "./kernel/errors.js";
