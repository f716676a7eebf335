// `hrtime` counts from the start of each thread. This finds what to add, so that all threads share one origin.

import { threadWide } from "../../kernel/lazy.js";
import { NS_PER_MS } from "../../kernel/nanoseconds.js";
import { unfaked } from "../event-loop.js";

const hrtime = unfaked(process.hrtime, "hrtime").bigint;
const startTimer = unfaked(setTimeout, "setTimeout");

/** A change that is bracketed this tightly is taken at once. */
const TIGHT_NS = 5000n;
const LONGEST_SEARCH_NS = 20n * NS_PER_MS;

/** A timer notes the system's own monotonic clock, in whole milliseconds. Nothing else shows it without FFI. */
function systemMs(): number {
  const timer = startTimer(() => {}, 1) as NodeJS.Timeout & { _idleStart: number };
  const ms = timer._idleStart;
  timer.close();
  return Math.floor(ms);
}

/** Each reading bounds the offset from below, most closely just after the millisecond has changed. */
function measureOffset(): bigint | undefined {
  const start = hrtime();
  let last = { ms: systemMs(), before: start };
  // Under Bun's fake timers both clocks stand still, and neither is the real one.
  for (let tries = 0; hrtime() === start; tries++) if (tries === 100) return undefined;
  let offset: bigint | undefined;
  for (let before = hrtime(); before - start < LONGEST_SEARCH_NS; ) {
    const ms = systemMs();
    const after = hrtime();
    if (ms > last.ms) {
      const bound = BigInt(ms) * NS_PER_MS - after;
      if (offset === undefined || bound > offset) offset = bound;
      if (after - last.before <= TIGHT_NS) break;
    }
    last = { ms, before };
    before = after;
  }
  // The thread's start by the wall clock serves too, unless that is stepped between two threads' starts.
  return offset ?? BigInt(Math.round(performance.timeOrigin * 1000)) * 1000n;
}

const shared = threadWide("origin.1", (): { offset?: bigint | undefined } => ({}));

/** The first call takes a few milliseconds. */
export function monotonicNs(): bigint {
  shared.offset ??= measureOffset();
  return hrtime() + (shared.offset ?? 0n);
}
