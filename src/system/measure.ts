// Measures the real clocks for `diagnose`. Every loop is bounded by real time, even under fake time.

import type { ClockRef } from "../kernel/contract.js";
import { lazy } from "../kernel/lazy.js";
import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { readNs } from "../kernel/read-ns.js";
import { scratch } from "../kernel/timespec.js";
import { named, platform } from "../os/seam.js";

const CALLS_PER_BATCH = 500;

const stopwatchClock = lazy(() => platform.moving?.(named.monotonic) ?? named.monotonic);

function runFor(ms: bigint, round: () => boolean): void {
  const end = readNs(platform, stopwatchClock()) + ms * NS_PER_MS;
  while (round() && readNs(platform, stopwatchClock()) < end);
}

/** The smallest step seen between two readings; null if the clock stood still. */
export function observedTickNs(clock: ClockRef): number | null {
  let smallest = Infinity;
  let changes = 0;
  let previous = readNs(platform, clock);
  // Long enough for several ticks of the slowest kernel, at 100 Hz.
  runFor(60n, () => {
    for (let read = 0; read < 16; read++) {
      const now = readNs(platform, clock);
      if (now > previous) {
        smallest = Math.min(smallest, Number(now - previous));
        changes++;
      }
      previous = now;
    }
    return changes < 10_000;
  });
  return changes > 0 ? smallest : null;
}

const { read, scratchHandle } = platform;

function readBatch(clock: ClockRef): void {
  const { id } = clock;
  for (let call = 0; call < CALLS_PER_BATCH; call++)
    if (read(id, scratchHandle) !== 0) platform.gettime(clock, scratch);
}

/** The best batch, which is the one that was neither interrupted nor run before the JIT had finished. */
export function costNs(clock: ClockRef): number {
  let best = Infinity;
  runFor(25n, () => {
    const start = readNs(platform, stopwatchClock());
    readBatch(clock);
    best = Math.min(best, Number(readNs(platform, stopwatchClock()) - start));
    return true;
  });
  return Math.round((best / CALLS_PER_BATCH) * 10) / 10;
}
