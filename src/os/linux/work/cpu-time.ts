import { getField, NSEC, SEC, timespecWords } from "../../../kernel/timespec.js";
import { link } from "../libc.js";
import { SYSCALLS } from "../syscall.js";

const { syscall } = link({ syscall: { args: ["i32", "i32", "ptr"], returns: "i32" } });
const cpuTime = timespecWords();

/** NaN once the clock's thread or process has ended. By the system call, because libfaketime can fake libc's function. */
export function cpuNsOf(clockId: number): number {
  if (syscall(SYSCALLS.clock_gettime, clockId, cpuTime) !== 0) return NaN;
  return getField(cpuTime, SEC) * 1e9 + getField(cpuTime, NSEC);
}
