import type { ClockRef, Kernel } from "./contract.js";
import { undefinedIfThrows } from "./errors.js";
import { scratch, toNs } from "./timespec.js";

/** A reading in nanoseconds from one particular kernel, whichever is installed. */
export function readNs(kernel: Pick<Kernel, "gettime">, clock: ClockRef): bigint {
  kernel.gettime(clock, scratch);
  return toNs(scratch);
}

/** False for a clock that the kernel lacks or refuses. */
export function canRead(kernel: Pick<Kernel, "gettime">, clock: ClockRef): boolean {
  return undefinedIfThrows(() => readNs(kernel, clock)) !== undefined;
}
