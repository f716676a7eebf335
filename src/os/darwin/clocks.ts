// libSystem's clocks.

import { ptr } from "bun:ffi";
import type { ClockRef, Clocks } from "../../kernel/contract.js";
import { refusal } from "../../kernel/errors.js";
import { kernelError, timespecFault } from "../../kernel/explain.js";
import { scratch } from "../../kernel/timespec.js";
import { errno, libSystem } from "./libsystem.js";

const { clock_gettime, clock_getres, clock_settime } = libSystem;

/** Ids from here up are ours: they stand for the clocks that macOS lacks. */
const MISSING = 1000;

// Each clock gets the id that behaves as it does on Linux, whatever Apple calls that. Apple's own CLOCK_MONOTONIC (6)
// is not used: it is wall time minus boot time, so it counts sleep and can go back.
const IDS: Clocks["ids"] = {
  realtime: 0, // CLOCK_REALTIME
  realtimeCoarse: 0, // there is no coarser one
  monotonic: 8, // CLOCK_UPTIME_RAW, which stops during sleep
  monotonicRaw: 8,
  monotonicCoarse: 9, // CLOCK_UPTIME_RAW_APPROX
  boottime: 4, // CLOCK_MONOTONIC_RAW, which counts sleep
  processCpu: 12, // CLOCK_PROCESS_CPUTIME_ID
  threadCpu: 16, // CLOCK_THREAD_CPUTIME_ID
  tai: MISSING,
  realtimeAlarm: MISSING + 1,
  boottimeAlarm: MISSING + 2,
};

function idOf(syscall: string, clock: ClockRef): number {
  if (clock.id < MISSING || clock.kind === "unknown") return clock.id;
  throw refusal("ENOTSUP", syscall, clock.name, "macOS has no such clock; use realtime or boottime");
}

export function createClocks(): Clocks {
  return {
    ids: IDS,
    read: clock_gettime,
    // Safe to keep: the scratch buffer is explicit, private to the library and never detached.
    scratchHandle: ptr(scratch),

    gettime(clock, out) {
      if (clock_gettime(idOf("clock_gettime", clock), out) !== 0) throw kernelError(errno[0], "clock_gettime", clock);
    },

    getres(clock, out) {
      if (clock_getres(idOf("clock_getres", clock), out) !== 0) throw kernelError(errno[0], "clock_getres", clock);
    },

    settime(clock, time) {
      // This checks the kind and not the id, because `realtimeCoarse` has the id of `realtime` here and must be
      // refused. It also checks the timespec, because macOS would set the clock to whatever an invalid one adds up to.
      if (clock.kind !== "realtime" || timespecFault(time)) throw kernelError("EINVAL", "clock_settime", clock, time);
      if (clock_settime(clock.id, time) !== 0) throw kernelError(errno[0], "clock_settime", clock, time);
    },
  };
}
