// clock_adjtime, which a seccomp filter may answer by ending the process. systemd's `SystemCallFilter=@system-service`
// does, even for a call that only reads. A container's filter allows it, and nothing shows which kind is in force.

import type { ClockRef } from "../../kernel/contract.js";
import { codeOf, undefinedIfThrows } from "../../kernel/errors.js";
import { kernelError, sandboxedRead } from "../../kernel/explain.js";
import { lazy } from "../../kernel/lazy.js";
import { type Timex, type TimexResult, withTimexStruct } from "../../kernel/timex.js";
import { ADJ_OFFSET_SS_READ } from "../../kernel/timex-constants.js";
import { errnoView, link } from "./libc.js";

const PR_GET_SECCOMP = 21;
const SECCOMP_MODE_FILTER = 2;

const errno = errnoView();
const libc = link({
  clock_adjtime: { args: ["i32", "ptr"], returns: "i32" },
  prctl: { args: ["i32"], returns: "i32" },
});

/** The struct is all zeros, so the call only reads. A process that is not dumpable leaves no core dump. */
const TRIAL = `
  const { prctl, clock_adjtime } = process.getBuiltinModule("bun:ffi").dlopen("libc.so.6", {
    prctl: { args: ["i32", "u64"] },
    clock_adjtime: { args: ["i32", "ptr"] },
  }).symbols;
  const [PR_SET_DUMPABLE, CLOCK_REALTIME] = [4, 0];
  prctl(PR_SET_DUMPABLE, 0);
  clock_adjtime(CLOCK_REALTIME, new Uint8Array(512));`;

/** The guess where no child can answer, as in an executable from `bun compile`. systemd sets this for each service. */
const IS_SERVICE = "INVOCATION_ID" in process.env;

/** A child inherits the filter, so it tries the call first. It gets none of the program's preloads or options. */
const killsChild = lazy((): boolean => {
  const { LD_LIBRARY_PATH } = process.env;
  const { success, signalCode } = Bun.spawnSync([process.execPath, "--config=/dev/null", "-e", TRIAL], {
    env: { BUN_BE_BUN: "1", LD_LIBRARY_PATH },
    stdio: ["ignore", "ignore", "ignore"],
    // An old filter ends only the calling thread, and the child would never exit.
    timeout: 10_000,
    killSignal: "SIGKILL",
  });
  return signalCode === "SIGSYS" || (!success && IS_SERVICE);
});

const wouldKill = (): boolean =>
  undefinedIfThrows(() => libc.prctl(PR_GET_SECCOMP) === SECCOMP_MODE_FILTER && killsChild()) ?? IS_SERVICE;

export function adjtime(clock: ClockRef, request: Timex): TimexResult {
  if (wouldKill()) throw sandboxedRead(clock);
  return withTimexStruct(request, (struct) => {
    const state = libc.clock_adjtime(clock.id, struct);
    const cause = errno[0];
    if (state >= 0) return state;
    const onlyReads = request.modes === 0 || request.modes === ADJ_OFFSET_SS_READ;
    throw onlyReads && codeOf(cause) === "EPERM" ? sandboxedRead(clock) : kernelError(cause, "clock_adjtime", clock);
  });
}
