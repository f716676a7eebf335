import { diagnose } from "../system/diagnose.js";
import type { ClockDiagnosis, Diagnosis } from "../system/report.js";
import type { Flags } from "./arguments.js";

const WIDTH = 100;
const UNKNOWN = "unknown";

function span(ns: number | null): string {
  if (ns === null) return UNKNOWN;
  const [size, unit] = ns >= 1e9 ? [1e9, "s"] : ns >= 1e6 ? [1e6, "ms"] : ns >= 1e3 ? [1e3, "us"] : [1, "ns"];
  return `${Number((ns / size).toFixed(1))} ${unit}`;
}

/** Text beside a label, broken between words. */
function wrapped(label: string, text: string): string {
  const room = WIDTH - label.length;
  const lines = text.match(new RegExp(`\\S.{0,${room - 1}}(?=\\s|$)|\\S{${room}}`, "g")) ?? [];
  return label + lines.join(`\n${" ".repeat(label.length)}`);
}

function tableRow(name: string, cells: string[]): string {
  return name.padEnd(25) + cells.map((cell) => cell.padStart(15)).join("");
}

function clockRow(clock: ClockDiagnosis): string {
  if (!clock.available) return wrapped(clock.name.padEnd(30), `unavailable: ${clock.reason}`);
  const systemCall = clock.systemCall === null ? UNKNOWN : clock.systemCall ? "yes" : "no";
  return tableRow(clock.name, [span(clock.resolutionNs), span(clock.observedTickNs), span(clock.costNs), systemCall]);
}

function describeSync({ sync, syncError }: Diagnosis): string {
  if (!sync) return `${UNKNOWN}: ${syncError?.reason}`;
  const state = sync.synchronized ? "synchronized" : "not synchronized";
  const errors = `error bound ${span(sync.maxErrorNs)} (estimated ${span(sync.estimatedErrorNs)})`;
  return `${state}, ${errors}, frequency ${sync.frequencyPpm.toFixed(3)} ppm, leap second: ${sync.leap}`;
}

function describeNamespace({ timeNamespace }: Diagnosis): string {
  if (!timeNamespace) return UNKNOWN;
  const { monotonicMs, boottimeMs } = timeNamespace;
  return monotonicMs || boottimeMs
    ? `monotonic ${monotonicMs / 1000} s, boottime ${boottimeMs / 1000} s`
    : "no offsets";
}

export function doctor({ json }: Flags): string[] {
  const found = diagnose();
  if (json) return [JSON.stringify(found, null, 2)];
  const { counter } = found;
  const facts = {
    "Back end": found.backendReason ? `${found.backend}, because ${found.backendReason}` : found.backend,
    "Clock source": found.clockSource
      ? `${found.clockSource} (available: ${found.availableClockSources.join(", ")})`
      : UNKNOWN,
    NTP: describeSync(found),
    "TAI offset": found.sync ? `${found.sync.taiOffset} s` : UNKNOWN,
    Suspended: found.suspendedMs === null ? UNKNOWN : `${found.suspendedMs / 1000} s since boot`,
    "Time namespace": describeNamespace(found),
    "CPU counter": counter.usable ? `usable (${counter.source})` : `not usable: ${counter.reason}`,
    "Fast coarse": Object.entries(found.fastCoarse)
      .map(([clock, page]) => `${clock} ${page.usable ? "in use (vvar)" : `not in use: ${page.reason}`}`)
      .join("; "),
    "PTP devices": found.ptpDevices.map(({ path, name }) => (name ? `${path} (${name})` : path)).join(", ") || "none",
  };
  return [
    ...Object.entries(facts).map(([label, value]) => wrapped(label.padEnd(16), value)),
    "",
    tableRow("Clock", ["resolution", "observed tick", "cost per call", "system call"]),
    ...found.clocks.map(clockRow),
    "",
    found.advice.length > 0 ? "Advice" : "Nothing looks wrong.",
    ...found.advice.map((advice) => wrapped("- ", advice)),
  ];
}
