import { CLOCK_NAMES } from "../kernel/kinds.js";
import type { Diagnosis } from "./report.js";
import type { SyncStatus } from "./sync-status.js";

type Findings = Omit<Diagnosis, "advice">;

/** The kernel's bound on the error grows until it reaches this, which therefore means "unknown". */
const UNKNOWN_ERROR_NS = 16e9;

function onSystemCalls({ clockSource, availableClockSources }: Findings): string {
  if (clockSource === null)
    return "Fine clocks took a system call just now, and the clock source is unknown. In a sandbox such as gVisor that can last only its first second, so look again later.";
  const remedy =
    availableClockSources.includes("tsc") && clockSource !== "tsc"
      ? "tsc is on offer, so look for clocksource= on the kernel command line"
      : "`dmesg | grep clocksource` says why the kernel chose it";
  return `Fine clocks take a system call because the vDSO does not serve the clock source, ${clockSource}. Use the coarse clocks where they will do; ${remedy}.`;
}

function onUnsynchronized({ maxErrorNs }: SyncStatus): string {
  return maxErrorNs < UNKNOWN_ERROR_NS
    ? `The wall clock is marked as not synchronized, yet a daemon has lately bounded its error at ${maxErrorNs / 1e6} ms. chrony leaves it so without \`rtcsync\`: add that to chrony.conf.`
    : "The wall clock is not synchronized, so its error is unknown. Run an NTP client such as chrony (for a container, on its host).";
}

export function adviceFor(found: Findings): string[] {
  const advice: string[] = [];
  const fine = found.clocks.find(({ name }) => name === CLOCK_NAMES.monotonic);
  if (fine?.available && fine.systemCall) advice.push(onSystemCalls(found));
  if (found.sync && !found.sync.synchronized) advice.push(onUnsynchronized(found.sync));
  if (found.syncError?.code === "EPERM" || found.syncError?.code === "ENOSYS") {
    advice.push(
      "A sandbox, such as systemd's ProtectClock=yes or SystemCallFilter, or gVisor, hides whether the wall clock is synchronized. Ask outside it.",
    );
  }
  if (found.sync?.taiOffset === 0) {
    advice.push(
      "TAI equals UTC because nothing has set the kernel's offset, so tai is not true TAI. With chrony, set `leapsectz right/UTC`.",
    );
  }
  if (found.sync && found.sync.leap !== "none") {
    advice.push("A leap second is due or under way, and steps realtime by a second. Measure spans on monotonic.");
  }
  if (found.timeNamespace?.monotonicMs || found.timeNamespace?.boottimeMs) {
    advice.push(
      "This process is in a time namespace. Do not compare its monotonic or boottime readings with those from outside.",
    );
  }
  if (found.backend === "portable") {
    advice.push(
      `There is no native back end here, because ${found.backendReason}. Wall time has whole milliseconds, and reads are slower.`,
    );
  }
  return advice;
}
