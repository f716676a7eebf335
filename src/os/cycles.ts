import type { CounterStatus, CycleWindow } from "./kernel.js";
import { lazy } from "./lazy.js";
import { platform } from "./seam.js";

// Loaded on import, so that creating a counter pays only for calibration. Nothing is mapped or measured yet.
const linux =
  platform.name === "linux" ? (require("./linux/cycles.js") as typeof import("./linux/cycles.js")) : undefined;

/** This thread's window on the CPU's counter. Not to be touched until `enableCounter` has said that it is usable. */
export const cycleWindow = linux?.cycleWindow as CycleWindow;

/** Decides once. Should the kernel later lose faith in the counter, re-anchoring still bounds the error. */
export const enableCounter = lazy((): CounterStatus => {
  const reason = "bun-clock reads the CPU's counter only on Linux, where the kernel vouches for it";
  return linux?.enableCounter(platform) ?? { usable: false, reason };
});
