// System calls made by number: gettid has no wrapper in old glibc, and clock_gettime's wrapper avoids the kernel.

import type { ClockRef } from "../../kernel/contract.js";
import { LINUX_IDS } from "../../kernel/kinds.js";
import { lazy } from "../../kernel/lazy.js";
import { nanosecondOfSecond, nsSince, scratch, seconds } from "../../kernel/timespec.js";
import { hasFaketime, link } from "./libc.js";

export const SYSCALLS =
  process.arch === "arm64"
    ? { gettid: 178, faccessat: 48, clock_gettime: 113, clock_nanosleep: 115, timerfd_settime: 86 }
    : { gettid: 186, faccessat: 269, clock_gettime: 228, clock_nanosleep: 230, timerfd_settime: 286 };

// For the race below, all three take three arguments, so that FFI itself costs each the same. C ignores the extra
// ones. `abs` does next to nothing, so timing it shows that cost.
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

/** The race ends when one side has won this many more rounds than the other, or else after the most rounds. */
const DECISIVE_LEAD = 12;
const MOST_ROUNDS = 99;
const CALLS_PER_ROUND = 16;
/** libc wins a round by taking less than this share of the system call's time. The vDSO takes a third or less. */
const CLEAR_WIN = 0.55;

/**
 * No file says whether the vDSO serves a clock, so this races libc against the system call itself. libc can win
 * clearly only by staying out of the kernel. Each round is judged alone, so that an interrupt, or the JIT making the
 * code faster, spoils only the round that it falls in.
 */
export function takesSystemCall({ id }: ClockRef): boolean | null {
  // The old FFI allocates on every call, and on a busy machine that noise can decide the race.
  if (Bun.version.startsWith("1.3.")) return null;
  // Under libfaketime the race would be with that library, and timed on its clock.
  if (hasFaketime()) return null;
  const { syscall, clock_gettime, abs } = libc();
  const number = SYSCALLS.clock_gettime;
  let sec = 0;
  let nsec = 0;
  const lapNs = (): number => {
    clock_gettime(LINUX_IDS.monotonicRaw, scratch, 0);
    const ns = nsSince(sec, nsec);
    sec = seconds();
    nsec = nanosecondOfSecond();
    return ns;
  };
  let lead = 0;
  lapNs();
  for (let round = 0; round < MOST_ROUNDS && -DECISIVE_LEAD < lead && lead < DECISIVE_LEAD; round++) {
    for (let call = 0; call < CALLS_PER_ROUND; call++) abs(id, scratch, 0);
    const overhead = lapNs();
    for (let call = 0; call < CALLS_PER_ROUND; call++) clock_gettime(id, scratch, 0);
    const viaLibc = lapNs() - overhead;
    for (let call = 0; call < CALLS_PER_ROUND; call++) syscall(number, id, scratch);
    const viaKernel = lapNs() - overhead;
    lead += viaLibc < CLEAR_WIN * viaKernel ? 1 : -1;
  }
  return lead < 0;
}
