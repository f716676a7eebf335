// `hrtime` counts from the start of each thread. This finds what to add to it, so that every thread and process
// counts from the same origin: that of the system's own monotonic clock.

import { threadWide } from "../../kernel/lazy.js";
import { NS_PER_MS } from "../../kernel/nanoseconds.js";
import { unfaked } from "../event-loop.js";

const hrtime = unfaked(process.hrtime, "hrtime").bigint;
const startTimer = unfaked(setTimeout, "setTimeout");

/** How closely the moment of a change must be known. The search asks for less with each change that it has seen. */
const TOLERANCE_PER_CHANGE_NS = 5000n;
/** No system's millisecond stands still for this long. */
const STUCK_NS = 100n * NS_PER_MS;

/** A timer notes the system's own monotonic clock, in whole milliseconds. Nothing else shows it without FFI. */
function systemMs(): number {
  const timer = startTimer(() => {}, 1) as NodeJS.Timeout & { _idleStart: number };
  const ms = timer._idleStart;
  timer.close();
  return Math.floor(ms);
}

/** For a Bun whose timers show no clock. It is right unless the clock is stepped between two threads' starts. */
const offsetByWallClock = (): bigint => BigInt(Math.round(performance.timeOrigin * 1000)) * 1000n;

/**
 * Watches for the system's millisecond to change, and notes what `hrtime` reads then. If the thread lost the CPU
 * around a change, that note is late, so the search goes on to the next change. It has no time limit, which one long
 * stall would use up.
 */
function measureOffset(): bigint | undefined {
  const start = hrtime();
  // Under Bun's fake timers both clocks stand still, and neither is the real one.
  for (let tries = 0; hrtime() === start; tries++) if (tries === 100) return undefined;
  let last = { before: hrtime(), ms: systemMs() };
  let changedAt = hrtime();
  let offset: bigint | undefined;
  for (let changes = 0n, before = changedAt; ; ) {
    const ms = systemMs();
    const after = hrtime();
    if (ms > last.ms) {
      // A late note makes the offset too small, never too large, so the largest is the best.
      const found = BigInt(ms) * NS_PER_MS - after;
      if (offset === undefined || found > offset) offset = found;
      if (after - last.before <= ++changes * TOLERANCE_PER_CHANGE_NS) return offset;
      changedAt = after;
    } else if (before - changedAt > STUCK_NS) return offset ?? offsetByWallClock();
    last = { before, ms };
    before = after;
  }
}

const shared = threadWide("origin.1", (): { offset?: bigint | undefined } => ({}));

/** The first call takes a few milliseconds. */
export function monotonicNs(): bigint {
  shared.offset ??= measureOffset();
  return hrtime() + (shared.offset ?? 0n);
}
