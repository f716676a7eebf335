import { getField, NSEC, SEC, timespecWords } from "../../../kernel/timespec.js";
import { link } from "../../../os/linux/libc.js";
import { SYSCALLS } from "../../../os/linux/syscall.js";

const { syscall, clock_gettime } = link({
  syscall: { args: ["i32", "i32", "ptr"], returns: "i32" },
  clock_gettime: { args: ["i32", "ptr"], returns: "i32" },
});
const reading = timespecWords();
const lastReadNs = (): number => getField(reading, SEC) * 1e9 + getField(reading, NSEC);

/**
 * NaN once the clock's thread or process has ended. By the system call, because libfaketime can fake libc's function.
 */
export function cpuNsOf(clockId: number): number {
  if (syscall(SYSCALLS.clock_gettime, clockId, reading) !== 0) return NaN;
  return lastReadNs();
}

const CLOCK_MONOTONIC = 1;
const CLOCK_THREAD_CPUTIME_ID = 3;
/** A job gets at most one part in this many of a core. */
const SHARE = 200;

/**
 * Runs a job whose cost grows with the number of descriptors. The more CPU time a run takes, the longer until the next.
 */
export class ThrottledJob {
  readonly #job: () => void;
  #dueNs = 0;

  constructor(job: () => void) {
    this.#job = job;
  }

  runIfDue(): void {
    clock_gettime(CLOCK_MONOTONIC, reading);
    const now = lastReadNs();
    if (now < this.#dueNs) return;
    const before = cpuNsOf(CLOCK_THREAD_CPUTIME_ID);
    this.#job();
    this.#dueNs = now + SHARE * (cpuNsOf(CLOCK_THREAD_CPUTIME_ID) - before);
  }
}
