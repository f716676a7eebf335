import { CLOCK_NAMES } from "../kernel/kinds.js";
import type { Diagnosis } from "./report.js";

export function adviceFor(found: Omit<Diagnosis, "advice">): string[] {
  const advice: string[] = [];
  const fine = found.clocks.find(({ name }) => name === CLOCK_NAMES.monotonic);
  if (fine?.available && fine.systemCall) {
    const source = found.clockSource ? `the clock source, ${found.clockSource}, is` : "the clock source is";
    const remedy =
      found.availableClockSources.includes("tsc") && found.clockSource !== "tsc"
        ? "tsc is on offer, so look for clocksource= on the kernel command line"
        : "`dmesg | grep clocksource` says why the kernel chose it";
    advice.push(
      `Fine clocks take a system call because ${source} slow. Use the coarse clocks where they will do; ${remedy}.`,
    );
  }
  if (found.sync && !found.sync.synchronized) {
    advice.push(
      "The wall clock is not synchronized, so its error is unknown. Run an NTP client such as chrony (for a container, on its host).",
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
      "There is no native back end here: wall time has whole milliseconds, and monotonic time counts from the runtime's start.",
    );
  }
  return advice;
}
