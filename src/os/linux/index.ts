// The Linux back end. All but the clocks is loaded on first use.

import type { Platform } from "../../kernel/contract.js";
import { lazy, loadModule } from "../../kernel/lazy.js";
import { createClocks } from "./clocks.js";
import { hasFaketime } from "./libc.js";

const modules = {
  waits: (): typeof import("./waits.js") => loadModule("os/linux/waits", () => require("./waits.js")),
  otherClocks: (): typeof import("./other-clocks.js") =>
    loadModule("os/linux/other-clocks", () => require("./other-clocks.js")),
  cycles: (): typeof import("./cycles.js") => loadModule("os/linux/cycles", () => require("./cycles.js")),
  vvar: (): typeof import("./vvar.js") => loadModule("os/linux/vvar", () => require("./vvar.js")),
  machine: (): typeof import("./machine.js") => loadModule("os/linux/machine", () => require("./machine.js")),
  syscall: (): typeof import("./syscall.js") => loadModule("os/linux/syscall", () => require("./syscall.js")),
};

export function createLinux(): Platform {
  const clocks = createClocks();
  const waits = lazy(() => modules.waits().createWaits(clocks));

  return {
    name: "linux",
    frozen: false,
    ...clocks,
    nanosleep: (clock, flags, request, remain) => waits().nanosleep(clock, flags, request, remain),
    block: (clock, deadline) => waits().block(clock, deadline),
    createAlarm: (clock, onWake) => waits().createAlarm(clock, onWake),
    watchSteps: (wallClock, onWake) => waits().watchSteps(wallClock, onWake),
    moving: (clock) => (hasFaketime() ? waits().moving(clock) : clock),
    prepareWaits: waits,
    otherClocks: lazy(() => modules.otherClocks().linuxOtherClocks),
    cpuCounter: () => modules.cycles().createCpuCounter(),
    findReading: (clock) => modules.vvar().findReading(clock),
    machine: () => modules.machine().machineFacts(),
    takesSystemCall: (clock) => modules.syscall().takesSystemCall(clock),
  };
}
