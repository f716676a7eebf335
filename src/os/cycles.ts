import type { CycleCounter } from "./kernel.js";
import { platform } from "./seam.js";

// Loaded on import, so that creating a counter pays only for calibration. Nothing is mapped or measured yet.
const linux =
  platform.name === "linux" ? (require("./linux/cycles.js") as typeof import("./linux/cycles.js")) : undefined;

/** The CPU's counter, or why it cannot be trusted here. */
export function cycleCounter(): CycleCounter | string {
  return (
    linux?.cycleCounter(platform) ?? "bun-clock reads the CPU's counter only on Linux, where the kernel vouches for it"
  );
}
