// The macOS back end: libSystem's clocks and nanosleep, over the portable back end for everything else.

import { dlopen, type Pointer, ptr, toArrayBuffer } from "bun:ffi";
import { kernelError, refusal } from "./errors.js";
import type { ClockRef, Platform } from "./kernel.js";
import { createPortable, nextStretch } from "./portable.js";
import { fromNs, scratch } from "./timespec.js";

/** Ids from here up are ours: they stand for the clocks that macOS lacks. */
const MISSING = 1000;

// Mapped by meaning. Apple's own CLOCK_MONOTONIC (6) is wall time minus boot time: it counts sleep and can go back.
const IDS: Platform["ids"] = {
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

/** The coarse clock moves only on a context switch, so a wait on it must not shrink to nothing. */
const SHORTEST_COARSE_SLEEP_NS = 100_000n;

const TAKES_TIMESPEC = { args: ["i32", "ptr"], returns: "i32" } as const;

const { clock_gettime, clock_getres, clock_settime, nanosleep, __error } = dlopen("/usr/lib/libSystem.B.dylib", {
  clock_gettime: TAKES_TIMESPEC,
  clock_getres: TAKES_TIMESPEC,
  clock_settime: TAKES_TIMESPEC,
  nanosleep: { args: ["ptr", "ptr"], returns: "i32" },
  __error: { args: [], returns: "ptr" },
}).symbols;

const errno = new Int32Array(toArrayBuffer(__error() as Pointer, 0, 4)) as Int32Array & { readonly 0: number };
const scratchAddress = ptr(scratch);

function idOf(syscall: string, clock: ClockRef): number {
  if (clock.id < MISSING || clock.kind === "unknown") return clock.id;
  throw refusal("ENOTSUP", syscall, clock.name, "macOS has no such clock; use realtime or boottime");
}

export const darwin: Platform = createPortable("macOS has no equivalent of this Linux call", {
  name: "darwin",
  ids: IDS,
  readScratch: (id) => clock_gettime(id, scratchAddress),

  gettime(clock, out) {
    if (clock_gettime(idOf("clock_gettime", clock), out) !== 0) throw kernelError(errno[0], "clock_gettime", clock);
  },

  getres(clock, out) {
    if (clock_getres(idOf("clock_getres", clock), out) !== 0) throw kernelError(errno[0], "clock_getres", clock);
  },

  settime(clock, time) {
    // By meaning, not by id: the coarse wall clock shares the settable one's.
    if (clock.kind !== "realtime") throw kernelError("EINVAL", "clock_settime", clock, time);
    if (clock_settime(clock.id, time) !== 0) throw kernelError(errno[0], "clock_settime", clock, time);
  },

  block(clock, deadline) {
    const stretch = nextStretch(darwin, clock, deadline);
    const tooShort = clock.kind === "monotonicCoarse" && stretch < SHORTEST_COARSE_SLEEP_NS;
    // A valid request fails only on a signal, and then the caller comes back for the rest.
    nanosleep(fromNs(tooShort ? SHORTEST_COARSE_SLEEP_NS : stretch, scratch), null);
  },
});
