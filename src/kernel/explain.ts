// The words that explain an errno. Real and fake kernels share these, so that their errors read the same.

import type { ClockRef } from "./contract.js";
import { ClockError, codeOf, type ErrorCode, errnoOf, isDarwin, refusal } from "./errors.js";
import { isAlarm } from "./kinds.js";
import { getField, NSEC, SEC, type TimespecWords } from "./timespec.js";

/** The kernel refuses to set the wall clock within 30 years of overflowing 64 bits of nanoseconds. */
const LAST_SETTABLE_SECOND = 8_277_292_035;

export const NO_FREE_DESCRIPTOR = "no file descriptor is free; close some or raise `ulimit -n`";

/** An error that the kernel gave. `time` is the call's timespec argument, where it has one. */
export function kernelError(
  cause: number | ErrorCode,
  syscall: string,
  clock: ClockRef,
  time?: TimespecWords,
): ClockError {
  const errno = typeof cause === "number" ? cause : errnoOf(cause);
  const code = codeOf(errno);
  const reason = explain(code, syscall, clock, time) ?? `the system refused the call with errno ${errno}`;
  return new ClockError(reason, { code, errno: -errno, syscall, clock: clock.name });
}

/** For a call that is forbidden even when it only reads. The kernel allows that to anyone; a sandbox may not. */
export function sandboxedRead(clock: ClockRef): ClockError {
  const reason =
    "a sandbox forbids this call, even to read: look for systemd's ProtectClock=yes or SystemCallFilter, another seccomp filter, or gVisor";
  return refusal("EPERM", "clock_adjtime", clock.name, reason);
}

/** Why the kernel would refuse this timespec, or undefined if it would not. */
export function timespecFault(time: TimespecWords): string | undefined {
  const nsec = getField(time, NSEC);
  if (nsec < 0 || nsec > 999_999_999) return `nsec must be from 0 to 999999999, and is ${nsec}`;
  return getField(time, SEC) < 0 ? `sec must not be negative, and is ${getField(time, SEC)}` : undefined;
}

export function isTooLateToSet(time: TimespecWords): boolean {
  return getField(time, SEC) > LAST_SETTABLE_SECOND;
}

function explain(code: string, syscall: string, clock: ClockRef, time?: TimespecWords): string | undefined {
  switch (code) {
    case "EINVAL":
      return explainInvalid(syscall, clock, time);
    case "EPERM":
      if (syscall === "clock_settime" && clock.kind === "otherCpu") return "nobody may set a CPU-time clock";
      if (syscall === "clock_settime" || syscall === "clock_adjtime") {
        return isDarwin
          ? "changing the clock needs root, outside the App Sandbox; run it with sudo"
          : "changing a clock needs CAP_SYS_TIME; run as root, in a container add that capability, and under systemd turn ProtectClock off";
      }
      return isAlarm(clock.kind)
        ? "waking the machine needs CAP_WAKE_ALARM; grant it, or wait on realtime or boottime"
        : "the call is forbidden here; look for a seccomp filter or another sandbox";
    case "ENOSYS":
      return "this kernel does not have the call; a sandbox such as gVisor leaves it out";
    case "ENOMEM":
      return "the kernel is out of memory";
    case "EACCES":
      return "the device is open read-only; open it with openClock(path, { write: true })";
    case "ENODEV":
      return clock.kind === "device"
        ? "the device has been unplugged; close this clock, and open it again when the device is back"
        : "the kernel has this clock switched off; use one of the CLOCK_* constants";
    case "ENOTSUP":
      if (isAlarm(clock.kind) && syscall === "clock_nanosleep") return NO_RTC;
      if (syscall === "clock_nanosleep") return "the kernel cannot sleep on this clock; see bun-clock/timers";
      return clock.kind === "device"
        ? "the device's driver does not support this operation"
        : "this clock cannot be adjusted; only CLOCK_REALTIME and devices can";
    case "ESRCH":
      return "there is no such process; it may have exited";
    case "EINTR":
      return "a signal interrupted the sleep; call again with the time left, or use sleepSync, which resumes";
    case "EBUSY":
      return "the device is running free for its virtual clocks; change one of those instead";
    case "ERANGE":
      return "the frequency is beyond the device's max_adjustment; ask for less";
    case "EMFILE":
    case "ENFILE":
      return NO_FREE_DESCRIPTOR;
    default:
      return undefined;
  }
}

const NO_RTC = "alarm clocks need a real-time clock (RTC) device and this machine has none; use realtime or boottime";
const NOT_A_DEVICE = "the descriptor behind this id is closed or is not a clock device; use openClock";

function explainInvalid(syscall: string, clock: ClockRef, time?: TimespecWords): string | undefined {
  const { kind } = clock;
  if (kind === "unknown") return "no clock has this id; use one of the CLOCK_* constants";
  if (syscall === "clock_settime" && kind !== "realtime" && kind !== "device") {
    return "this clock cannot be set; only CLOCK_REALTIME and devices can";
  }
  const fault = time && timespecFault(time);
  if (fault) return fault;
  if (isDarwin) return "macOS does not take this clock or this time";
  if (syscall === "clock_settime" && time && isTooLateToSet(time)) return "the kernel keeps no time past April 2232";
  if (syscall === "clock_settime" && kind === "realtime") {
    return "the wall clock cannot be set below CLOCK_MONOTONIC, the time since boot; choose a later time";
  }
  if (syscall === "clock_adjtime") {
    const range = "a field is out of range, or the step would take the clock below the time since boot or past 2232";
    return kind === "device" ? `${NOT_A_DEVICE}; or else ${range}` : range;
  }
  if (kind === "device") return NOT_A_DEVICE;
  if (kind === "otherCpu") return "the process or thread has exited, and its CPU clock is gone with it";
  if (kind === "threadCpu" && syscall === "clock_nanosleep")
    return "a sleeping thread uses no CPU, so it would never wake";
  return isAlarm(kind) ? NO_RTC : "this kernel does not have the clock; check `available` first";
}
