// What Linux says of its clocks in /sys and /proc. Either may be missing or closed to us.

import type { MachineFacts } from "../../kernel/contract.js";
import { NS_PER_SEC } from "../../kernel/nanoseconds.js";

// Not imported, because a bundler would hoist that, and every program would load it at its start.
const { closeSync, openSync, readdirSync, readSync } = process.getBuiltinModule("node:fs");

const CLOCK_SOURCE = "/sys/devices/system/clocksource/clocksource0";

/** The start of a file, which for /proc/cpuinfo is the first CPU: the whole can take milliseconds. */
function readStart(path: string): string | null {
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    const buffer = Buffer.alloc(4096);
    return buffer.toString("utf8", 0, readSync(fd, buffer)).trim();
  } catch {
    return null;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export function clockSource(): string | null {
  return readStart(`${CLOCK_SOURCE}/current_clocksource`);
}

export function cpuFlags(): string[] | undefined {
  return /^flags\s*:(.*)$/m.exec(readStart("/proc/cpuinfo") ?? "")?.[1]?.split(" ");
}

function timeNamespace(): MachineFacts["timeNamespace"] {
  const text = readStart("/proc/self/timens_offsets");
  if (text === null) return null;
  const offset = (clock: string): bigint => {
    const [, sec = "0", nsec = "0"] = new RegExp(`^(?:${clock})\\s+(-?\\d+)\\s+(\\d+)`, "m").exec(text) ?? [];
    return BigInt(sec) * NS_PER_SEC + BigInt(nsec);
  };
  // Linux 5.6 wrote ids where later kernels write names.
  return { monotonicNs: offset("monotonic|1"), boottimeNs: offset("boottime|7") };
}

function ptpDevices(): MachineFacts["ptpDevices"] {
  try {
    return readdirSync("/dev")
      .filter((entry) => /^ptp\d+$/.test(entry))
      .sort()
      .map((entry) => ({ path: `/dev/${entry}`, name: readStart(`/sys/class/ptp/${entry}/clock_name`) }));
  } catch {
    return [];
  }
}

export function machineFacts(): MachineFacts {
  return {
    clockSource: clockSource(),
    availableClockSources: readStart(`${CLOCK_SOURCE}/available_clocksource`)?.split(/\s+/) ?? [],
    timeNamespace: timeNamespace(),
    ptpDevices: ptpDevices(),
  };
}
