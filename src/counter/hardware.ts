// What this thread can read in place of a call into libc: the CPU's counter, and the kernel's coarse readings.

import type { ClockRef, CounterStatus, CpuCounter } from "../kernel/contract.js";
import { lazy } from "../kernel/lazy.js";
import { scratch, type TimespecWords } from "../kernel/timespec.js";
import { named, platform } from "../os/seam.js";
import { Timeline, type TimelineUse } from "./timeline.js";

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

function newTimeline(ref: ClockRef, use: TimelineUse): Timeline {
  const { id } = ref;
  const loadClock = (): void => {
    if (read(id, scratchHandle) !== 0) platform.gettime(ref, scratch);
  };
  return new Timeline((counter as CpuCounter).createWindow(), loadClock, use);
}

/** A window opens within a few hundred reads. The limit is for a machine that is too slow for any. */
const MOST_FIRST_READS = 1000;

/**
 * The `Timeline` that all of this thread's counters share. A thread's first window takes 0.3 ms, to compile its code,
 * so it is opened here and not in some later read. Call this only once `enableCounter` has said "usable".
 */
export const counterTimeline = lazy((): Timeline => {
  const line = newTimeline(named.monotonicRaw, counter?.isClockSource() ? "counter" : "counterOnHypervisor");
  const isInWindow = (): boolean => line.plainReadsLeft === 0 && line.read(line.address) >= 0;
  for (let reads = 0; reads < MOST_FIRST_READS && !isInWindow(); reads++) line.loadOutsideWindow();
  return line;
});

/** For a fast clock, and only once `enableCounter` has said that the counter is usable. */
export function createTimeline(ref: ClockRef): Timeline {
  // This opens the thread's first window now, so that compiling that code stalls no read of the new clock.
  counterTimeline();
  return newTimeline(ref, "fastClock");
}
