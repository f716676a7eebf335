// An installed fake begins where the clocks stand, so that a reading which was taken before it still makes sense.

import { INT32_MAX } from "../../clock/arguments.js";
import type { ClockKey, Kernel } from "../../kernel/contract.js";
import { NS_PER_SEC } from "../../kernel/nanoseconds.js";
import { canRead, readNs } from "../../kernel/read-ns.js";
import { named } from "../../os/seam.js";
import { FIXED_STARTS, type Starts } from "../model/clocks.js";
import { min } from "./built-ins.js";
import { bunTest } from "./originals.js";

/** Fake clocks start rounded up, so that they are never behind a reading that was taken before them. */
export const roundUp = (ns: bigint, stepNs: bigint): bigint => ((ns + stepNs - 1n) / stepNs) * stepNs;

/** Where a kernel's clocks stand now. A fake has every clock, so one that the kernel lacks gets a stand-in. */
export function startsOf(kernel: Kernel, stepNs: bigint): Starts {
  const read = (kind: ClockKey): bigint => roundUp(readNs(kernel, named[kind]), stepNs);
  const has = (kind: ClockKey): boolean => canRead(kernel, named[kind]);
  const [realtime, monotonic] = [read("realtime"), read("monotonic")];
  return {
    realtime,
    monotonic,
    monotonicRaw: read("monotonicRaw"),
    boottime: has("boottime") ? read("boottime") : monotonic,
    processCpu: read("processCpu"),
    threadCpu: has("threadCpu") ? read("threadCpu") : FIXED_STARTS.threadCpu,
    // The offset is whole seconds, so any fraction is only the time between the two reads.
    taiOffset: has("tai")
      ? Number((read("tai") - read("realtime") + NS_PER_SEC / 2n) / NS_PER_SEC)
      : FIXED_STARTS.taiOffset,
  };
}

/** Bun's fakes start `performance.now()`, `hrtime` and their kin at zero. Call this just after switching them on. */
export function startBunsClockAt(ms: number): void {
  for (let left = ms; left > 0; left -= INT32_MAX) bunTest.advanceTimersByTime(min(left, INT32_MAX));
}
