// The Linux back end. Only clock_gettime is bound at the start; the rest is bound or loaded on first use.

import { ptr } from "bun:ffi";
import { kernelError } from "./errors.js";
import type { ClockRef, Platform } from "./kernel.js";
import { lazy } from "./lazy.js";
import { errnoView, link } from "./linux/libc.js";
import { LINUX_IDS } from "./names.js";
import { scratch } from "./timespec.js";

const TAKES_TIMESPEC = { args: ["i32", "ptr"], returns: "i32" } as const;

const rare = lazy(() =>
  link({
    clock_getres: TAKES_TIMESPEC,
    clock_settime: TAKES_TIMESPEC,
    clock_adjtime: { args: ["i32", "ptr"], returns: "i32" },
    clock_nanosleep: { args: ["i32", "i32", "ptr", "ptr"], returns: "i32" },
  }),
);

const timex = lazy(() => require("./timex.js") as typeof import("./timex.js"));
const waits = lazy(() => require("./linux/waits.js") as typeof import("./linux/waits.js"));
const syscall = lazy(() => require("./linux/syscall.js") as typeof import("./linux/syscall.js"));
const machine = lazy(() => require("./linux/machine.js") as typeof import("./linux/machine.js"));

/** CPU clocks seen to have ended. Their pid can be given to another process, whose time they must not report. */
const ended = new WeakSet<ClockRef>();

export function createLinux(): Platform {
  const errno = errnoView();
  const { clock_gettime } = link({ clock_gettime: TAKES_TIMESPEC });
  // Safe to keep: the scratch buffer is explicit, private to the library and never detached.
  const scratchAddress = ptr(scratch);

  const linux: Platform = {
    name: "linux",
    frozen: false,
    ids: LINUX_IDS,

    readScratch: (id) => clock_gettime(id, scratchAddress),

    gettime(clock, out) {
      if (clock.kind === "otherCpu" && ended.has(clock)) throw kernelError("EINVAL", "clock_gettime", clock);
      const result = clock_gettime(clock.id, out);
      // Read before the branch: taking a cold branch runs the JIT's own code, which may change errno.
      const cause = errno[0];
      if (result === 0) return;
      if (clock.kind === "otherCpu") ended.add(clock);
      throw kernelError(cause, "clock_gettime", clock);
    },

    getres(clock, out) {
      if (rare().clock_getres(clock.id, out) !== 0) throw kernelError(errno[0], "clock_getres", clock);
    },

    settime(clock, time) {
      if (rare().clock_settime(clock.id, time) !== 0) throw kernelError(errno[0], "clock_settime", clock, time);
    },

    adjtime(clock, request) {
      return timex().withTimexStruct(request, (struct) => {
        const state = rare().clock_adjtime(clock.id, struct);
        if (state < 0) throw kernelError(errno[0], "clock_adjtime", clock);
        return state;
      });
    },

    nanosleep(clock, flags, request, remain) {
      const cause = rare().clock_nanosleep(clock.id, flags, request, remain);
      if (cause !== 0) throw kernelError(cause, "clock_nanosleep", clock, request);
    },

    block: (clock, deadline) => waits().block(linux, clock, deadline),
    createAlarm: (clock, onWake) => waits().createAlarm(linux, clock, onWake),
    watchSteps: (wallClock, onWake) => waits().watchSteps(wallClock, onWake),

    kindOf(id) {
      if (id >= 0) return "unknown";
      return linux.otherClocks("clock_gettime", "").clockIdToFd(id) === undefined ? "otherCpu" : "device";
    },

    otherClocks: lazy(
      () => (require("./linux/other-clocks.js") as typeof import("./linux/other-clocks.js")).otherClocks,
    ),
    machine: () => machine().machineFacts(),
    takesSystemCall: (clock) => syscall().takesSystemCall(linux, clock),
  };
  return linux;
}
