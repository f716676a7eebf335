// Linux's clock calls. Only clock_gettime is bound at the start; the rest is bound on first use.

import { ptr } from "bun:ffi";
import type { ClockRef, Clocks } from "../../kernel/contract.js";
import { codeOf } from "../../kernel/errors.js";
import { kernelError, sandboxedRead } from "../../kernel/explain.js";
import { LINUX_IDS } from "../../kernel/kinds.js";
import { lazy, loadModule } from "../../kernel/lazy.js";
import { scratch } from "../../kernel/timespec.js";
import { ADJ_OFFSET_SS_READ } from "../../kernel/timex-constants.js";
import { errnoView, link } from "./libc.js";

const TAKES_STRUCT = { args: ["i32", "ptr"], returns: "i32" } as const;

const rare = lazy(() => link({ clock_getres: TAKES_STRUCT, clock_settime: TAKES_STRUCT, clock_adjtime: TAKES_STRUCT }));
const timex = lazy((): typeof import("../../kernel/timex.js") =>
  loadModule("kernel/timex", () => require("../../kernel/timex.js")),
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

    adjtime(clock, request) {
      return timex().withTimexStruct(request, (struct) => {
        const state = rare().clock_adjtime(clock.id, struct);
        const cause = errno[0];
        if (state >= 0) return state;
        const onlyReads = request.modes === 0 || request.modes === ADJ_OFFSET_SS_READ;
        throw onlyReads && codeOf(cause) === "EPERM"
          ? sandboxedRead(clock)
          : kernelError(cause, "clock_adjtime", clock);
      });
    },
  };
}
