// What Linux says of its clocks in /sys and /proc. Either may be missing or closed to us.

import type { MachineFacts } from "../../kernel/contract.js";
import { refusal, undefinedIfThrows } from "../../kernel/errors.js";
import { NO_FREE_DESCRIPTOR } from "../../kernel/explain.js";
import { getBuiltinModule } from "../../kernel/lazy.js";
import { NS_PER_SEC } from "../../kernel/nanoseconds.js";

// Not imported, because a bundler would move that import to the start of every program.
const { readdirSync, readFileSync } = getBuiltinModule("node:fs");

const CLOCK_SOURCE = "/sys/devices/system/clocksource/clocksource0";

/** A file's text, or null if it cannot be read. A lack of descriptors says nothing of the machine, so it throws. */
export function readText(path: string): string | null {
  try {
    return readFileSync(path, "latin1").trim();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "EMFILE" || code === "ENFILE") throw refusal(code, "open", path, NO_FREE_DESCRIPTOR);
    return null;
  }
}

export function clockSource(): string | null {
  return readText(`${CLOCK_SOURCE}/current_clocksource`);
}

export function cpuFlags(): string[] | undefined {
  return /^flags\s*:(.*)$/m.exec(readText("/proc/cpuinfo") ?? "")?.[1]?.split(" ");
}

function timeNamespace(): MachineFacts["timeNamespace"] {
  const text = readText("/proc/self/timens_offsets");
  if (text === null) return null;
  const offset = (line: RegExp): bigint => {
    const [, sec = "0", nsec = "0"] = line.exec(text) ?? [];
    return BigInt(sec) * NS_PER_SEC + BigInt(nsec);
  };
  // Linux 5.6 wrote ids where later kernels write names.
  return {
    monotonicNs: offset(/^(?:monotonic|1)\s+(-?\d+)\s+(\d+)/m),
    boottimeNs: offset(/^(?:boottime|7)\s+(-?\d+)\s+(\d+)/m),
  };
}

function ptpDevices(): MachineFacts["ptpDevices"] {
  return (undefinedIfThrows(() => readdirSync("/dev")) ?? [])
    .filter((entry) => /^ptp\d+$/.test(entry))
    .sort()
    .map((entry) => ({ path: `/dev/${entry}`, name: readText(`/sys/class/ptp/${entry}/clock_name`) }));
}

export function machineFacts(): MachineFacts {
  return {
    clockSource: clockSource(),
    availableClockSources: readText(`${CLOCK_SOURCE}/available_clocksource`)?.split(/\s+/) ?? [],
    timeNamespace: timeNamespace(),
    ptpDevices: ptpDevices(),
  };
}
