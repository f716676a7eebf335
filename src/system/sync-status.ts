import type { Kernel } from "../kernel/contract.js";
import { required } from "../kernel/errors.js";
import { FREQ_PER_PPM, NOMINAL_TICK, PPM_PER_TICK, type TimexResult, timex } from "../kernel/timex.js";
import { STA_DEL, STA_INS, TIME_ERROR, TIME_OOP, TIME_WAIT } from "../kernel/timex-constants.js";
import { activeKernel, named } from "../os/seam.js";

/** What the kernel knows of the wall clock's accuracy, as told to it by an NTP or PTP daemon. */
export interface SyncStatus {
  /** Whether a daemon has told the kernel that the clock is in time. chrony does so only with `rtcsync`. */
  synchronized: boolean;
  /** The bound on its error. It grows between updates and stops at 16 seconds. */
  maxErrorNs: number;
  /** The daemon's estimate of its error. */
  estimatedErrorNs: number;
  /** The correction to its rate, in parts per million. */
  frequencyPpm: number;
  /** Seconds that TAI is ahead of UTC; 0 until something sets it. */
  taiOffset: number;
  /** The leap second announced for the next UTC midnight, or `"inProgress"` during an inserted one. */
  leap: "none" | "insert" | "delete" | "inProgress";
}

function leapOf({ state, status }: TimexResult): SyncStatus["leap"] {
  if (state === TIME_OOP) return "inProgress";
  // The announcement stays set after the leap, until the daemon clears it.
  if (state === TIME_WAIT) return "none";
  if (status & STA_INS) return "insert";
  return status & STA_DEL ? "delete" : "none";
}

export function syncStatusOf(kernel: Kernel): SyncStatus {
  const result = required(kernel, "adjtime", "clock_adjtime", named.realtime.name)(named.realtime, timex());
  return {
    synchronized: result.state !== TIME_ERROR,
    // These two are microseconds whatever STA_NANO says.
    maxErrorNs: result.maxerror * 1000,
    estimatedErrorNs: result.esterror * 1000,
    // chrony puts whole hundreds of ppm in `tick`, and only the rest in `freq`.
    frequencyPpm: (result.tick - NOMINAL_TICK) * PPM_PER_TICK + result.freq / FREQ_PER_PPM,
    taiOffset: result.tai,
    leap: leapOf(result),
  };
}

/**
 * How well the wall clock is kept. It only reads, and needs no privilege.
 *
 * @throws `ClockError`: `ENOTSUP` off Linux, and `EPERM` or `ENOSYS` in a sandbox that hides it.
 * @example
 * ```ts
 * import { syncStatus } from "bun-clock/system";
 *
 * const { synchronized, maxErrorNs } = syncStatus();
 * console.log(synchronized ? `within ${maxErrorNs / 1e6} ms` : "not synchronized");
 * ```
 */
export function syncStatus(): SyncStatus {
  return syncStatusOf(activeKernel());
}
