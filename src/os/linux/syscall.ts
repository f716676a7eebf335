// System calls made by number: gettid has no wrapper in old glibc, and clock_gettime's wrapper avoids the kernel.

import type { ClockRef, Kernel } from "../../kernel/contract.js";
import { LINUX_IDS, refsFor } from "../../kernel/kinds.js";
import { lazy } from "../../kernel/lazy.js";
import { readNs } from "../../kernel/read-ns.js";
import { scratch } from "../../kernel/timespec.js";
import { hasFaketime, link } from "./libc.js";

export const SYSCALLS =
  process.arch === "arm64"
    ? { gettid: 178, clock_gettime: 113, clock_nanosleep: 115, timerfd_settime: 86 }
    : { gettid: 186, clock_gettime: 228, clock_nanosleep: 230, timerfd_settime: 286 };

// Each racer is bound afresh and with as many arguments as the others, so that FFI costs them all the same.
// C ignores the extra ones. `abs` does next to nothing, and shows what that cost is.
const libc = lazy(() =>
  link({
    syscall: { args: ["i32", "i32", "ptr"], returns: "i32" },
    clock_gettime: { args: ["i32", "ptr", "i32"], returns: "i32" },
    abs: { args: ["i32", "ptr", "i32"], returns: "i32" },
  }),
);

export function gettid(): number {
  return libc().syscall(SYSCALLS.gettid, 0, null);
}

/** Rounds that either side needs. */
const MAJORITY = 50;
const CALLS_PER_ROUND = 16;
/** The vDSO takes a third of the time of a system call, or less. */
const CLEAR_WIN = 0.55;

/**
 * No file says whether the vDSO serves a clock, so race libc against the system call itself: libc wins clearly
 * only by staying out of the kernel. Each round is judged alone and the majority decides, so that an interrupt, or
 * the JIT making later rounds faster, can spoil only the round that it falls in.
 */
export function takesSystemCall(kernel: Kernel, { id }: ClockRef): boolean | null {
  // The old FFI allocates on every call, and on a busy machine that noise can decide the race.
  if (Bun.semver.order(Bun.version, "1.4.0") < 0) return null;
  // Under libfaketime the race would be with that library, and timed on its clock.
  if (hasFaketime()) return null;
  const { syscall, clock_gettime, abs } = libc();
  const { monotonicRaw } = refsFor(LINUX_IDS);
  const number = SYSCALLS.clock_gettime;
  let wins = 0;
  let losses = 0;
  let last = readNs(kernel, monotonicRaw);
  const lap = (): number => {
    const start = last;
    last = readNs(kernel, monotonicRaw);
    return Number(last - start);
  };
  while (wins < MAJORITY && losses < MAJORITY) {
    for (let call = 0; call < CALLS_PER_ROUND; call++) abs(id, scratch, 0);
    const overhead = lap();
    for (let call = 0; call < CALLS_PER_ROUND; call++) clock_gettime(id, scratch, 0);
    const viaLibc = lap() - overhead;
    for (let call = 0; call < CALLS_PER_ROUND; call++) syscall(number, id, scratch);
    const viaKernel = lap() - overhead;
    if (viaLibc < CLEAR_WIN * viaKernel) wins++;
    else losses++;
  }
  return losses > wins;
}
