// `bun-clock/posix`: the C calls one to one, with their constants. A failure throws `ClockError` with the kernel's
// errno. Some of these calls set a clock; reading the time needs only `bun-clock` itself.

export * from "./clock/posix.js";
export { Timespec } from "./clock/timespec.js";
export { TIMER_ABSTIME } from "./kernel/kinds.js";
export {
  ADJ_ESTERROR,
  ADJ_FREQUENCY,
  ADJ_MAXERROR,
  ADJ_MICRO,
  ADJ_NANO,
  ADJ_OFFSET,
  ADJ_OFFSET_SINGLESHOT,
  ADJ_OFFSET_SS_READ,
  ADJ_SETOFFSET,
  ADJ_STATUS,
  ADJ_TAI,
  ADJ_TICK,
  ADJ_TIMECONST,
  STA_DEL,
  STA_INS,
  STA_NANO,
  STA_PLL,
  STA_UNSYNC,
  TIME_DEL,
  TIME_ERROR,
  TIME_INS,
  TIME_OK,
  TIME_OOP,
  TIME_WAIT,
  type Timex,
  type TimexResult,
} from "./kernel/timex.js";
