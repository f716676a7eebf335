import type { ClockRef, Kernel } from "./contract.js";
import { scratch, toNs } from "./timespec.js";

/** A reading in nanoseconds from one particular kernel, whichever is installed. */
export function readNs(kernel: Pick<Kernel, "gettime">, clock: ClockRef): bigint {
  kernel.gettime(clock, scratch);
  return toNs(scratch);
}
