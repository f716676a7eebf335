// The shape of what `diagnose` returns. It survives JSON.stringify; null means that the machine does not say.

import type { CounterStatus } from "../kernel/contract.js";
import type { SyncStatus } from "./sync-status.js";

/** One named clock, measured or with the reason it cannot be read. */
export type ClockDiagnosis = { name: string; id: number } & (
  | { available: false; reason: string }
  | {
      available: true;
      /** What the kernel states. */
      resolutionNs: number;
      /** The step by which it was seen to move. */
      observedTickNs: number | null;
      /** One call into libc. */
      costNs: number;
      /** Whether a read enters the kernel, judged by racing it against a real system call. */
      systemCall: boolean | null;
    }
);

/** The machine's clocks. */
export interface Diagnosis {
  backend: "linux" | "darwin" | "windows" | "portable";
  /** Why there is no native back end, where there is none. */
  backendReason: string | null;
  clockSource: string | null;
  availableClockSources: string[];
  clocks: ClockDiagnosis[];
  sync: SyncStatus | null;
  /** Why `sync` is null, where it is. */
  syncError: { code: string; reason: string } | null;
  /** Time spent suspended since boot. */
  suspendedMs: number | null;
  /** What this process's time namespace adds to the two clocks. */
  timeNamespace: { monotonicMs: number; boottimeMs: number } | null;
  /** Whether `bun-clock/counter` would use the CPU's counter. */
  counter: CounterStatus;
  /** Whether `fastClock` would use the kernel's `[vvar]` page for each coarse clock. */
  fastCoarse: Record<"realtimeCoarse" | "monotonicCoarse", { usable: true } | { usable: false; reason: string }>;
  ptpDevices: { path: string; name: string | null }[];
  /** One sentence or two for each thing that is off. */
  advice: string[];
}
