import { activeKernel, otherClocks } from "../os/seam.js";
import { checkInteger, INT32_MAX } from "./arguments.js";
import { type Clock, createClock } from "./clock.js";

function cpuClock(id: number, name: string): Clock {
  return createClock({ kind: "otherCpu", id, name }, activeKernel);
}

/**
 * The CPU time of a process; 0 means this one. Reading it throws once the process is gone.
 *
 * @throws `ClockError` with `ESRCH` if there is no such process, or `ENOTSUP` off Linux. `TypeError` or `RangeError`
 * for a bad `pid`.
 * @example
 * ```ts
 * import { processCpuClock } from "bun-clock";
 *
 * console.log(processCpuClock(process.pid).ms());
 * ```
 */
export function processCpuClock(pid: number): Clock {
  const name = `process ${checkInteger("pid", pid, 0, INT32_MAX)}`;
  return cpuClock(otherClocks("clock_getcpuclockid", name).processClockId(pid), name);
}

/**
 * The CPU time of a thread of this process, such as a Worker that has sent its `threadId()`.
 *
 * @throws `ClockError` with `ESRCH` if there is no such thread, or `ENOTSUP` off Linux. `TypeError` or `RangeError`
 * for a bad `tid`.
 * @example
 * ```ts
 * import { threadCpuClock, threadId } from "bun-clock";
 *
 * console.log(threadCpuClock(threadId()).ms());
 * ```
 */
export function threadCpuClock(tid: number): Clock {
  const name = `thread ${checkInteger("tid", tid, 1, INT32_MAX)}`;
  return cpuClock(otherClocks("clock_getres", name).threadClockId(tid), name);
}

/** The kernel's id for the calling thread. It is not `worker.threadId`. Off Linux it throws `ENOTSUP`. */
export function threadId(): number {
  return otherClocks("gettid", "this thread").threadId();
}
