// Linux's clock calls. Only clock_gettime is bound at the start; the rest is bound on first use.

import { ptr } from "bun:ffi";
import type { ClockRef, Clocks } from "../../kernel/contract.js";
import { kernelError } from "../../kernel/explain.js";
import { LINUX_IDS } from "../../kernel/kinds.js";
import { lazy, loadModule } from "../../kernel/lazy.js";
import { scratch } from "../../kernel/timespec.js";
import { errnoView, link } from "./libc.js";

const TAKES_STRUCT = { args: ["i32", "ptr"], returns: "i32" } as const;

const rare = lazy(() => link({ clock_getres: TAKES_STRUCT, clock_settime: TAKES_STRUCT }));
const adjusting = lazy((): typeof import("./adjtime.js") =>
  loadModule("os/linux/adjtime", () => require("./adjtime.js")),
);

/** CPU clocks whose process has exited. A new process may get the same pid, and they must not report its time. */
const ended = new WeakSet<ClockRef>();

export function createClocks(): Clocks {
  const errno = errnoView();
  const { clock_gettime } = link({ clock_gettime: TAKES_STRUCT });

  return {
    ids: LINUX_IDS,

    read: clock_gettime,
    // Safe to keep: the scratch buffer is explicit, private to the library and never detached.
    scratchHandle: ptr(scratch),

    gettime(clock, out) {
      if (clock.readDirectly) return clock.readDirectly(out);
      if (clock.kind === "otherCpu" && ended.has(clock)) throw kernelError("EINVAL", "clock_gettime", clock);
      const result = clock_gettime(clock.id, out);
      // Read errno before the `if`. The first time that a branch is taken the JIT runs, and it may change errno.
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

    adjtime: (clock, request) => adjusting().adjtime(clock, request),
  };
}
