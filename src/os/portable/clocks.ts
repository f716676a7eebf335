// The runtime's own clocks.

import type { ClockKey, ClockRef, Clocks } from "../../kernel/contract.js";
import { unsupported } from "../../kernel/errors.js";
import { kernelError } from "../../kernel/explain.js";
import { LINUX_IDS } from "../../kernel/kinds.js";
import { NS_PER_MS } from "../../kernel/nanoseconds.js";
import { fromNs, scratch } from "../../kernel/timespec.js";
import { unfaked } from "../event-loop.js";
import { monotonicNs } from "./origin.js";

const { now: dateNow } = unfaked(Date, "Date");

const MONOTONIC = { read: monotonicNs, resolution: 100n };
const WALL = { read: () => BigInt(dateNow()) * NS_PER_MS, resolution: NS_PER_MS };

const SOURCES: Partial<Record<ClockKey, { read(): bigint; resolution: bigint }>> = {
  realtime: WALL,
  realtimeCoarse: WALL,
  monotonic: MONOTONIC,
  monotonicCoarse: MONOTONIC,
  monotonicRaw: MONOTONIC,
  processCpu: {
    read() {
      const { user, system } = process.cpuUsage();
      return BigInt(user + system) * 1000n;
    },
    resolution: 1000n,
  },
};

export function createClocks(whyMissing: string): Clocks {
  function sourceOf(syscall: string, clock: ClockRef): { read(): bigint; resolution: bigint } {
    if (clock.kind === "unknown") throw kernelError("EINVAL", syscall, clock);
    const source = SOURCES[clock.kind as ClockKey];
    if (!source) throw unsupported({ whyMissing }, syscall, clock.name);
    return source;
  }

  return {
    ids: LINUX_IDS,
    // There is no fast path. This sends every read on to `gettime`.
    read: () => -1,
    scratchHandle: scratch,
    gettime: (clock, out) => void fromNs(sourceOf("clock_gettime", clock).read(), out),
    getres: (clock, out) => void fromNs(sourceOf("clock_getres", clock).resolution, out),
  };
}
