// `struct timex` on 64-bit Linux, and the constants of `<sys/timex.h>`.

/** The fields of C's `struct timex`, in the kernel's units; see `man 2 adjtimex`. */
export interface Timex {
  modes: number;
  offset: number;
  freq: number;
  maxerror: number;
  esterror: number;
  status: number;
  constant: number;
  precision: number;
  tolerance: number;
  /** `time.tv_sec` */
  timeSec: number;
  /** `time.tv_usec`, which holds nanoseconds under `ADJ_NANO` or `STA_NANO`. */
  timeUsec: number;
  tick: number;
  ppsfreq: number;
  jitter: number;
  shift: number;
  stabil: number;
  jitcnt: number;
  calcnt: number;
  errcnt: number;
  stbcnt: number;
  tai: number;
}

/** The struct as the kernel left it, and the call's return value. */
export interface TimexResult extends Timex {
  /** One of the `TIME_*` constants. `TIME_ERROR` means "not synchronized", not a failed call. */
  state: number;
}

export const TIMEX_BYTES = 208;

export const TIMEX_LAYOUT: Readonly<Record<keyof Timex, readonly [offset: number, bytes: 4 | 8]>> = {
  modes: [0, 4],
  offset: [8, 8],
  freq: [16, 8],
  maxerror: [24, 8],
  esterror: [32, 8],
  status: [40, 4],
  constant: [48, 8],
  precision: [56, 8],
  tolerance: [64, 8],
  timeSec: [72, 8],
  timeUsec: [80, 8],
  tick: [88, 8],
  ppsfreq: [96, 8],
  jitter: [104, 8],
  shift: [112, 4],
  stabil: [120, 8],
  jitcnt: [128, 8],
  calcnt: [136, 8],
  errcnt: [144, 8],
  stbcnt: [152, 8],
  tai: [160, 4],
};

export const TIMEX_FIELDS = Object.keys(TIMEX_LAYOUT) as readonly (keyof Timex)[];

/** `freq` counts in 65536ths of a part per million. */
export const FREQ_PER_PPM = 65_536;
/** `tick` is the microseconds added for each of 100 ticks a second, so one more makes the clock 100 ppm faster. */
export const NOMINAL_TICK = 10_000;
export const PPM_PER_TICK = 100;
/** The kernel silently clamps the wall clock's frequency to this. */
export const MAX_FREQUENCY_PPM = 500;
/** The kernel silently ignores a larger TAI offset. */
export const MAX_TAI_OFFSET = 100_000;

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

/** A whole struct from some of its fields; the rest are zero. */
export function timex(fields: Partial<Timex> = {}): Timex {
  return Object.fromEntries(TIMEX_FIELDS.map((field) => [field, fields[field] ?? 0])) as unknown as Timex;
}

/** Lays a request out in memory, lets `call` change it, and reads it back. */
export function withTimexStruct(request: Timex, call: (struct: Uint8Array) => number): TimexResult {
  const struct = new DataView(new ArrayBuffer(TIMEX_BYTES));
  for (const field of TIMEX_FIELDS) {
    const [offset, bytes] = TIMEX_LAYOUT[field];
    if (bytes === 4) struct.setInt32(offset, request[field], true);
    else struct.setBigInt64(offset, BigInt(request[field]), true);
  }
  const result = { ...request, state: call(new Uint8Array(struct.buffer)) };
  for (const field of TIMEX_FIELDS) {
    const [offset, bytes] = TIMEX_LAYOUT[field];
    result[field] = bytes === 4 ? struct.getInt32(offset, true) : Number(struct.getBigInt64(offset, true));
  }
  return result;
}
