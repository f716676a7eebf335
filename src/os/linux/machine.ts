// What Linux says of its clocks in /sys and /proc. Either may be missing or closed to us.

import type { MachineFacts } from "../../kernel/contract.js";
import { codeOf, refusal } from "../../kernel/errors.js";
import { NO_FREE_DESCRIPTOR } from "../../kernel/explain.js";
import { getBuiltinModule } from "../../kernel/lazy.js";
import { NS_PER_SEC } from "../../kernel/nanoseconds.js";
import { cString, errnoView, link, O_CLOEXEC } from "./libc.js";

// Through libc, because loading node:fs would add 2.5 ms to every program that imports the counter.
const errno = errnoView();
const libc = link({
  open: { args: ["ptr", "i32"], returns: "i32" },
  read: { args: ["i32", "ptr", "u64"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
});

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { fromCharCode } = String;

const CLOCK_SOURCE = "/sys/devices/system/clocksource/clocksource0";

/**
 * A file's text, or null if it cannot be read. One read gives up to 4 KiB, which for /proc/cpuinfo covers the first
 * CPU, where the whole can take milliseconds. A lack of descriptors says nothing about the machine, so that throws.
 */
export function readText(path: string, mostReads = 1): string | null {
  const fd = libc.open(cString(path), O_CLOEXEC);
  const cause = errno[0];
  if (fd < 0) {
    const code = codeOf(cause);
    if (code !== "EMFILE" && code !== "ENFILE") return null;
    throw refusal(code, "open", path, NO_FREE_DESCRIPTOR);
  }
  const bytes = new Uint8Array(4096);
  let text = "";
  let length = 1;
  for (let reads = 0; reads < mostReads && length > 0; reads++) {
    length = libc.read(fd, bytes, bytes.length);
    if (length > 0) text += fromCharCode(...bytes.subarray(0, length));
  }
  libc.close(fd);
  return length < 0 ? null : text.trim();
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
  // Not imported, because a bundler would move that import to the start of every program.
  const { readdirSync } = getBuiltinModule("node:fs");
  try {
    return readdirSync("/dev")
      .filter((entry) => /^ptp\d+$/.test(entry))
      .sort()
      .map((entry) => ({ path: `/dev/${entry}`, name: readText(`/sys/class/ptp/${entry}/clock_name`) }));
  } catch {
    return [];
  }
}

export function machineFacts(): MachineFacts {
  return {
    clockSource: clockSource(),
    availableClockSources: readText(`${CLOCK_SOURCE}/available_clocksource`)?.split(/\s+/) ?? [],
    timeNamespace: timeNamespace(),
    ptpDevices: ptpDevices(),
  };
}
