// The constants of `<sys/timex.h>`. `bun-clock/posix` exports every one.

/** Mode: set `offset`, for the phase-locked loop. */
export const ADJ_OFFSET = 0x0001;
/** Mode: set `freq`. */
export const ADJ_FREQUENCY = 0x0002;
/** Mode: set `maxerror`. */
export const ADJ_MAXERROR = 0x0004;
/** Mode: set `esterror`. */
export const ADJ_ESTERROR = 0x0008;
/** Mode: set `status`. */
export const ADJ_STATUS = 0x0010;
/** Mode: set the loop's time `constant`. */
export const ADJ_TIMECONST = 0x0020;
/** Mode: set the TAI offset from `constant`. */
export const ADJ_TAI = 0x0080;
/** Mode: step the clock by `timeSec` and `timeUsec`. */
export const ADJ_SETOFFSET = 0x0100;
/** Mode: count in microseconds from now on. */
export const ADJ_MICRO = 0x1000;
/** Mode: count in nanoseconds from now on. */
export const ADJ_NANO = 0x2000;
/** Mode: set `tick`. */
export const ADJ_TICK = 0x4000;
/** Mode, used alone: slew by `offset` microseconds. */
export const ADJ_OFFSET_SINGLESHOT = 0x8001;
/** Mode, used alone: read what is left of a slew. */
export const ADJ_OFFSET_SS_READ = 0xa001;

/** Status: the phase-locked loop is on. */
export const STA_PLL = 0x0001;
/** Status: insert a leap second at UTC midnight. */
export const STA_INS = 0x0010;
/** Status: delete a leap second at UTC midnight. */
export const STA_DEL = 0x0020;
/** Status: the clock is not synchronized. */
export const STA_UNSYNC = 0x0040;
/** Status: `offset`, `jitter` and `timeUsec` are nanoseconds. */
export const STA_NANO = 0x2000;

/** State: synchronized, with no leap second ahead. */
export const TIME_OK = 0;
/** State: a leap second will be inserted. */
export const TIME_INS = 1;
/** State: a leap second will be deleted. */
export const TIME_DEL = 2;
/** State: this is the inserted second. */
export const TIME_OOP = 3;
/** State: the leap second is over. */
export const TIME_WAIT = 4;
/** State: not synchronized. */
export const TIME_ERROR = 5;
