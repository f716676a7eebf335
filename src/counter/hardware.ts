import type { CounterStatus, CycleWindow } from "../kernel/contract.js";
import { lazy } from "../kernel/lazy.js";
import { platform } from "../os/seam.js";

// Loaded on import, so that creating a counter pays only for calibration. Nothing is mapped or measured yet.
const counter = platform.cpuCounter?.();

/** This thread's window on the CPU's counter. Not to be touched until `enableCounter` has said that it is usable. */
export const cycleWindow = counter?.window as CycleWindow;

/** Decides once. Should the kernel later lose faith in the counter, re-anchoring still bounds the error. */
export const enableCounter = lazy((): CounterStatus => {
  const reason = "bun-clock reads the CPU's counter only on Linux, where the kernel vouches for it";
  return counter?.enable() ?? { usable: false, reason };
});
