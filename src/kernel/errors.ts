// The errors that the library throws.

export const isDarwin = process.platform === "darwin";

/** Each error's number on Linux, macOS and Windows. Windows has none of its own, so Node gives it libuv's. */
const ERRNO = {
  EPERM: [1, 1, 4048],
  ENOENT: [2, 2, 4058],
  ESRCH: [3, 3, 4040],
  EINTR: [4, 4, 4072],
  EIO: [5, 5, 4070],
  EBADF: [9, 9, 4083],
  EAGAIN: [11, 35, 4088],
  ENOMEM: [12, 12, 4057],
  EACCES: [13, 13, 4092],
  EFAULT: [14, 14, 4074],
  EBUSY: [16, 16, 4082],
  ENODEV: [19, 19, 4059],
  EINVAL: [22, 22, 4071],
  ENFILE: [23, 23, 4061],
  EMFILE: [24, 24, 4066],
  ERANGE: [34, 34, 4034],
  ENOSYS: [38, 78, 4054],
  EOVERFLOW: [75, 84, 4026],
  ENOTSUP: [95, 45, 4049],
  ETIMEDOUT: [110, 60, 4039],
  ECANCELED: [125, 89, 4081],
} as const;
const SYSTEM = isDarwin ? 1 : process.platform === "win32" ? 2 : 0;

export type ErrorCode = keyof typeof ERRNO;

/**
 * A clock call that failed. The message names the cause and the way out.
 *
 * @example
 * ```ts
 * import { boottimeAlarm, ClockError } from "bun-clock";
 *
 * try {
 *   boottimeAlarm.ms();
 * } catch (error) {
 *   if (!(error instanceof ClockError)) throw error;
 *   console.log(error.code, error.clock); // on a machine without an RTC: EINVAL CLOCK_BOOTTIME_ALARM
 * }
 * ```
 */
export class ClockError extends Error {
  override readonly name = "ClockError";
  /** The errno's name, such as `"EINVAL"`. */
  readonly code: string;
  /** The errno, negative as in Node. */
  readonly errno: number;
  /** The call that failed, such as `"clock_gettime"`. */
  readonly syscall: string;
  /** The clock's name, or the device's path. */
  readonly clock: string;

  constructor(reason: string, details: Pick<ClockError, "code" | "errno" | "syscall" | "clock">) {
    super(`${details.code}: ${details.syscall}(${clipped(details.clock)}): ${reason}`);
    this.code = details.code;
    this.errno = details.errno;
    this.syscall = details.syscall;
    this.clock = details.clock;
  }

  /** `instanceof` also accepts the ClockError of another installed copy, whose clocks can be passed to this one. */
  static override readonly [Symbol.hasInstance] = function (this: unknown, value: unknown): boolean {
    // A subclass inherits this, and keeps the usual test.
    if (this === ClockError && value instanceof Error && value.name === "ClockError") return "syscall" in value;
    return Function.prototype[Symbol.hasInstance].call(this, value);
  };
}

/** A message quotes what the caller has passed, and that can be megabytes long. */
const clipped = (text: string): string => (text.length > 900 ? `${text.slice(0, 300)}...${text.slice(-300)}` : text);

/** An error for what the library refuses by itself, without asking the system. */
export function refusal(code: ErrorCode, syscall: string, clock: string, reason: string): ClockError {
  return new ClockError(reason, { code, errno: -errnoOf(code), syscall, clock });
}

export function codeOf(errno: number): ErrorCode | "UNKNOWN" {
  return (Object.keys(ERRNO) as ErrorCode[]).find((code) => errnoOf(code) === errno) ?? "UNKNOWN";
}

export function errnoOf(code: ErrorCode): number {
  return ERRNO[code][SYSTEM];
}

interface Lacking {
  readonly whyMissing?: string;
}

/** Returns a member that only some systems have, or throws `ENOTSUP`. Back ends therefore need no stubs. */
export function required<System extends Lacking, Member extends keyof System>(
  system: System,
  member: Member,
  syscall: string,
  clock: string,
): NonNullable<System[Member]> {
  const found = system[member];
  if (found === undefined || found === null) throw unsupported(system, syscall, clock);
  return found;
}

export function unsupported({ whyMissing }: Lacking, syscall: string, clock: string): ClockError {
  return refusal("ENOTSUP", syscall, clock, `not available, because ${whyMissing}`);
}

/** The wrong kind of value, with the code that Node gives it. */
export function invalidType(message: string): TypeError {
  return Object.assign(new TypeError(clipped(message)), { code: "ERR_INVALID_ARG_TYPE" });
}

/** A wrong value of the right kind, with the code that Node gives it. */
export function outOfRange(message: string): RangeError {
  return Object.assign(new RangeError(clipped(message)), { code: "ERR_OUT_OF_RANGE" });
}

/** For a call whose failure only means "no", such as reading a file that may be gone. */
export function undefinedIfThrows<Result>(call: () => Result): Result | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}
