// Measures the real clocks for `diagnose`. Every loop is bounded by real time, even under fake time.

import type { ClockRef } from "../kernel/contract.js";
import { lazy } from "../kernel/lazy.js";
import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { readNs } from "../kernel/read-ns.js";
import { nanosecondOfSecond, nsSince, scratch, seconds } from "../kernel/timespec.js";
import { named, platform } from "../os/seam.js";

const CALLS_PER_BATCH = 500;

const stopwatchClock = lazy(() => platform.moving?.(named.monotonic) ?? named.monotonic);

function runFor(ms: bigint, round: () => boolean): void {
  const end = readNs(platform, stopwatchClock()) + ms * NS_PER_MS;
  while (round() && readNs(platform, stopwatchClock()) < end);
}

const { read, scratchHandle } = platform;

const greatestCommonDivisor = (a: number, b: number): number => (b === 0 ? a : greatestCommonDivisor(b, a % b));

/**
 * The step by which a clock moves, or null if it stood still. If most readings repeat, that is the smallest change.
 * A clock that moves faster than it can be read skips steps, so its step is the greatest common divisor of the changes.
 */
export function observedTickNs(clock: ClockRef, resolutionNs: number): number | null {
  let smallest = Infinity;
  let divisor = 0;
  let changes = 0;
  let repeats = 0;
  platform.gettime(clock, scratch);
  let [sec, nsec] = [seconds(), nanosecondOfSecond()];
  // Long enough for several ticks of the slowest system, at 64 Hz.
  runFor(60n, () => {
    for (let reads = 0; reads < 16; reads++) {
      if (read(clock.id, scratchHandle) !== 0) platform.gettime(clock, scratch);
      const change = nsSince(sec, nsec);
      sec = seconds();
      nsec = nanosecondOfSecond();
      if (change === 0) repeats++;
      if (change <= 0) continue;
      smallest = Math.min(smallest, change);
      divisor = greatestCommonDivisor(change, divisor);
      changes++;
    }
    return changes < 10_000;
  });
  if (changes === 0) return null;
  return repeats > changes ? smallest : Math.min(smallest, Math.max(divisor, resolutionNs));
}

function readBatch(clock: ClockRef): void {
  const { id } = clock;
  for (let call = 0; call < CALLS_PER_BATCH; call++)
    if (read(id, scratchHandle) !== 0) platform.gettime(clock, scratch);
}

/** The cost of one read, from the fastest batch. The others were interrupted, or ran before the JIT had finished. */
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
