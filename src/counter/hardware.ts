// What this thread can read in place of a call into libc: the CPU's counter, and the kernel's coarse readings.

import type { ClockRef, CounterStatus, CpuCounter } from "../kernel/contract.js";
import { lazy } from "../kernel/lazy.js";
import { scratch, type TimespecWords } from "../kernel/timespec.js";
import { platform } from "../os/seam.js";
import { Timeline } from "./timeline.js";

// Loaded on import, so that `fastClock` cannot fail for want of a descriptor. Nothing is mapped or measured yet.
const counter = platform.cpuCounter?.();

/** Decides once. If the counter turns unreliable later, each new anchor still brings it back to the clock. */
export const enableCounter = lazy((): CounterStatus => {
  const reason = "bun-clock reads the CPU's counter only on Linux, where the kernel vouches for it";
  return counter?.enable() ?? { usable: false, reason };
});

/** Where the kernel seems to keep a coarse clock's reading, or why that cannot be seen. */
export function findCoarseReading(ref: ClockRef): TimespecWords | string {
  return platform.findReading?.(ref) ?? "only Linux shows a process where it keeps the coarse clocks";
}

const { read, scratchHandle } = platform;

/** Only once `enableCounter` has said that the counter is usable. */
export function createTimeline(ref: ClockRef): Timeline {
  const { id } = ref;
  return new Timeline((counter as CpuCounter).createWindow(), () => {
    if (read(id, scratchHandle) !== 0) platform.gettime(ref, scratch);
  });
}
