// The Linux back end. All but the clocks is loaded on first use.

import type { Platform } from "../../kernel/contract.js";
import { ClockError, refusal } from "../../kernel/errors.js";
import { lazy } from "../../kernel/lazy.js";
import { createClocks } from "./clocks.js";

/** Loading a module takes a descriptor, and its failure is no error of ours. */
function loaded<T>(load: () => T): () => T {
  return lazy(() => {
    try {
      return load();
    } catch (error) {
      if (error instanceof ClockError) throw error;
      const cause = (error as Error).message;
      throw refusal(
        "EMFILE",
        "open",
        "bun-clock",
        `a module could not be loaded, most likely for want of a free file descriptor (${cause})`,
      );
    }
  });
}

export function createLinux(): Platform {
  const clocks = createClocks();
  const waits = loaded(() => (require("./waits.js") as typeof import("./waits.js")).createWaits(clocks));

  const linux: Platform = {
    name: "linux",
    frozen: false,
    ...clocks,
    nanosleep: (clock, flags, request, remain) => waits().nanosleep(clock, flags, request, remain),
    block: (clock, deadline) => waits().block(clock, deadline),
    createAlarm: (clock, onWake) => waits().createAlarm(clock, onWake),
    watchSteps: (wallClock, onWake) => waits().watchSteps(wallClock, onWake),
    moving: (clock) => waits().moving(clock),
    prepareWaits: waits,
    otherClocks: loaded(() => (require("./other-clocks.js") as typeof import("./other-clocks.js")).linuxOtherClocks),
    cpuCounter: () => (require("./cycles.js") as typeof import("./cycles.js")).createCpuCounter(linux),
    machine: () => (require("./machine.js") as typeof import("./machine.js")).machineFacts(),
    takesSystemCall: (clock) =>
      (require("./syscall.js") as typeof import("./syscall.js")).takesSystemCall(linux, clock),
  };
  return linux;
}
