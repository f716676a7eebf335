import { enableCounter, findCoarseReading } from "../counter/hardware.js";
import type { ClockRef, MachineFacts } from "../kernel/contract.js";
import { ClockError } from "../kernel/errors.js";
import { readNs } from "../kernel/read-ns.js";
import { scratch, toNs } from "../kernel/timespec.js";
import { named, platform } from "../os/seam.js";
import { adviceFor } from "./advice.js";
import { costNs, observedTickNs } from "./measure.js";
import type { ClockDiagnosis, Diagnosis } from "./report.js";
import { syncStatusOf } from "./sync-status.js";

function attempt<T>(call: () => T): T | ClockError {
  try {
    return call();
  } catch (error) {
    if (error instanceof ClockError) return error;
    throw error;
  }
}

function diagnoseClock(clock: ClockRef): ClockDiagnosis {
  const { name, id } = clock;
  const result = attempt(() => {
    platform.gettime(clock, scratch);
    platform.getres(clock, scratch);
    const resolutionNs = Number(toNs(scratch));
    return {
      resolutionNs,
      costNs: costNs(clock),
      observedTickNs: observedTickNs(clock, resolutionNs),
      systemCall: platform.takesSystemCall?.(clock) ?? null,
    };
  });
  return result instanceof ClockError
    ? { name, id, available: false, reason: result.message }
    : { name, id, available: true, ...result };
}

function suspendedMs(namespace: MachineFacts["timeNamespace"]): number | null {
  // BOOTTIME less MONOTONIC is the time suspended. A stall between the two reads adds to it, so take the least.
  const gap = (): bigint => -readNs(platform, named.monotonic) + readNs(platform, named.boottime);
  const gaps = attempt(() => [gap(), gap(), gap()]);
  if (gaps instanceof ClockError) return null;
  const offset = namespace ? namespace.boottimeNs - namespace.monotonicNs : 0n;
  return Math.max(0, Math.round(Math.min(...gaps.map((ns) => Number(ns - offset))) / 1e6));
}

function pageStatus(coarse: ClockRef): { usable: true } | { usable: false; reason: string } {
  const place = findCoarseReading(coarse);
  return typeof place === "string" ? { usable: false, reason: place } : { usable: true };
}

/**
 * What `bun-clock doctor` prints, as plain data. It blocks for about half a second, and always describes the real
 * machine.
 *
 * @throws `ClockError` with `EMFILE` or `ENFILE` when no file descriptor is free.
 * @example
 * ```ts
 * import { diagnose } from "bun-clock/system";
 *
 * const { clockSource, advice } = diagnose();
 * console.log(clockSource, advice);
 * ```
 */
export function diagnose(): Diagnosis {
  const { timeNamespace, ...machine } = platform.machine?.() ?? {
    clockSource: null,
    availableClockSources: [],
    timeNamespace: null,
    ptpDevices: [],
  };
  const sync = attempt(() => syncStatusOf(platform));
  const findings = {
    backend: platform.name,
    backendReason: platform.name === "portable" ? (platform.whyMissing ?? null) : null,
    ...machine,
    clocks: Object.values(named).map(diagnoseClock),
    sync: sync instanceof ClockError ? null : sync,
    syncError: sync instanceof ClockError ? { code: sync.code, reason: sync.message } : null,
    suspendedMs: suspendedMs(timeNamespace),
    timeNamespace: timeNamespace && {
      monotonicMs: Number(timeNamespace.monotonicNs) / 1e6,
      boottimeMs: Number(timeNamespace.boottimeNs) / 1e6,
    },
    counter: { ...enableCounter() },
    fastCoarse: {
      realtimeCoarse: pageStatus(named.realtimeCoarse),
      monotonicCoarse: pageStatus(named.monotonicCoarse),
    },
  };
  return { ...findings, advice: adviceFor(findings) };
}
