// `struct timex` on 64-bit Linux, and the kernel's units and limits for it.

/** The fields of C's `struct timex`, in the kernel's units; see `man 2 adjtimex`. */
export type Timex = { -readonly [Field in keyof typeof TIMEX_LAYOUT]: number };

/** The struct as the kernel left it, and the call's return value. */
export interface TimexResult extends Timex {
  /** One of the `TIME_*` constants. `TIME_ERROR` means "not synchronized", not a failed call. */
  state: number;
}

export const TIMEX_BYTES = 208;

/** Each field's offset and size, in bytes. */
export const TIMEX_LAYOUT = {
  modes: [0, 4],
  offset: [8, 8],
  freq: [16, 8],
  maxerror: [24, 8],
  esterror: [32, 8],
  status: [40, 4],
  constant: [48, 8],
  precision: [56, 8],
  tolerance: [64, 8],
  /** `time.tv_sec` */
  timeSec: [72, 8],
  /** `time.tv_usec`, which holds nanoseconds under `ADJ_NANO` or `STA_NANO`. */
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
} as const;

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
