// This thread's use of the CPU's counter.

import type { ClockRef, CounterCode, CounterStatus, CpuCounter } from "../kernel/contract.js";
import { lazy } from "../kernel/lazy.js";
import { scratch } from "../kernel/timespec.js";
import { named, platform } from "../os/seam.js";
import { Timeline } from "./timeline.js";

// Loaded on import, so that the JIT sees a constant. Nothing is mapped or measured yet.
const counter = platform.cpuCounter?.();

/** Not to be called but with the address of a time line's window. */
export const native = counter?.native as CounterCode;

/** Decides once. Should the kernel later lose faith in the counter, re-anchoring still bounds the error. */
export const enableCounter = lazy((): CounterStatus => {
  const reason = "bun-clock reads the CPU's counter only on Linux, where the kernel vouches for it";
  return counter?.enable() ?? { usable: false, reason };
});

const { read, scratchHandle } = platform;

function createTimeline(ref: ClockRef): Timeline {
  const { id } = ref;
  return new Timeline((counter as CpuCounter).createWindow(), () => {
    if (read(id, scratchHandle) !== 0) platform.gettime(ref, scratch);
  });
}

/** The clocks that have a fast form. */
export const FAST_KINDS = ["realtime", "tai", "monotonic", "monotonicRaw", "boottime"] as const;
export type FastKind = (typeof FAST_KINDS)[number];

/** Not to be read until `enableCounter` has said that the counter is usable. */
export const timelines = Object.fromEntries(
  FAST_KINDS.map((kind) => [kind, counter && createTimeline(named[kind])]),
) as Readonly<Record<FastKind, Timeline>>;
