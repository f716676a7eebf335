// System calls made by number: gettid has no wrapper in old glibc, and clock_gettime's wrapper avoids the kernel.

import type { ClockRef, Kernel } from "../kernel.js";
import { lazy } from "../lazy.js";
import { LINUX_IDS, refsFor } from "../names.js";
import { readNs, scratch } from "../timespec.js";
import { link } from "./libc.js";

const NUMBERS = process.arch === "arm64" ? { gettid: 178, clock_gettime: 113 } : { gettid: 186, clock_gettime: 228 };

// clock_gettime is bound afresh, so that the JIT knows no more of one racer than of the other.
const libc = lazy(() =>
  link({
    syscall: { args: ["i32", "i32", "ptr"], returns: "i32" },
    clock_gettime: { args: ["i32", "ptr"], returns: "i32" },
  }),
);

export function gettid(): number {
  return libc().syscall(NUMBERS.gettid, 0, null);
}

const ROUNDS = 31;
const CALLS_PER_ROUND = 24;

/**
 * No file says whether the vDSO serves a clock, so race libc against the system call itself: libc wins clearly
 * only by staying out of the kernel. The median of many short rounds is immune to a busy machine.
 */
export function takesSystemCall(kernel: Kernel, { id }: ClockRef): boolean {
  const { syscall, clock_gettime } = libc();
  const { monotonicRaw } = refsFor(LINUX_IDS);
  const number = NUMBERS.clock_gettime;
  let clearWins = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const start = readNs(kernel, monotonicRaw);
    for (let call = 0; call < CALLS_PER_ROUND; call++) clock_gettime(id, scratch);
    const middle = readNs(kernel, monotonicRaw);
    for (let call = 0; call < CALLS_PER_ROUND; call++) syscall(number, id, scratch);
    if (Number(middle - start) < 0.75 * Number(readNs(kernel, monotonicRaw) - middle)) clearWins++;
  }
  return clearWins < ROUNDS / 2;
}
