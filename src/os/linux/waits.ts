// Waiting on Linux. The kernel has timers on only some clocks, so the others borrow the nearest one.

import { ClockError } from "../errors.js";
import type { Alarm, ClockRef, Kernel, OnWake, Watch } from "../kernel.js";
import { lazy } from "../lazy.js";
import { fineTwin, LINUX_IDS, refsFor, TIMER_ABSTIME } from "../names.js";
import { clamp, floorDiv, fromNs, INT64_MAX, NS_PER_SEC, readNs, scratch, toNs } from "../timespec.js";

const named = refsFor(LINUX_IDS);

// It loads node:stream, which blocking waits can do without.
const timerfd = lazy(() => require("./timerfd.js") as typeof import("./timerfd.js"));

function timerClockFor(clock: ClockRef): ClockRef {
  if (clock.kind === "monotonicRaw") return named.monotonic;
  const twin = fineTwin(clock.kind);
  return twin ? named[twin] : clock;
}

/** When to wake, on `timerClockFor(clock)`, to see whether `clock` has reached `deadline`. */
function wakeTime(kernel: Kernel, clock: ClockRef, deadline: bigint): bigint {
  const timerClock = timerClockFor(clock);
  if (timerClock === clock) return deadline;
  const left = deadline - readNs(kernel, clock);
  const timerNow = readNs(kernel, timerClock);
  if (left <= 0n) return timerNow;
  // NTP can run MONOTONIC up to a tenth slow, so aim a little short and let the next wake close the gap.
  if (clock.kind === "monotonicRaw") return timerNow + left - (left > 100_000n ? left / 8n : 0n);
  if (timerNow < deadline) return deadline;
  // The fine clock is there, and the coarse one follows with the next tick, whose phase the kernel does not tell.
  kernel.getres(clock, scratch);
  return timerNow + toNs(scratch) / 4n;
}

export function block(kernel: Kernel, clock: ClockRef, deadline: bigint): void {
  const wake = wakeTime(kernel, clock, deadline);
  try {
    kernel.nanosleep(timerClockFor(clock), TIMER_ABSTIME, fromNs(clamp(wake, 0n, INT64_MAX), scratch), null);
  } catch (error) {
    if (!(error instanceof ClockError && error.code === "EINTR")) throw error;
  }
}

function taiOffset(kernel: Kernel): bigint {
  // The offset is whole seconds; bracketing keeps a thread that stalls between the reads from misjudging it.
  for (;;) {
    const before = readNs(kernel, named.realtime);
    const tai = readNs(kernel, named.tai);
    const span = readNs(kernel, named.realtime) - before;
    if (span >= 0n && span < NS_PER_SEC) return floorDiv(tai - before, NS_PER_SEC) * NS_PER_SEC;
  }
}

export function createAlarm(kernel: Kernel, clock: ClockRef, onWake: OnWake): Alarm {
  // timerfd has no TAI. REALTIME stands in, and wakes on a step because a leap second moves one and not the other.
  const isTai = clock.kind === "tai";
  const timer = new (timerfd().Timerfd)(isTai ? named.realtime : timerClockFor(clock), isTai, onWake);
  return {
    arm(deadline) {
      let current: boolean;
      do current = timer.set(isTai ? deadline - taiOffset(kernel) : wakeTime(kernel, clock, deadline));
      while (!current);
    },
    keepAlive: (alive) => timer.keepAlive(alive),
    close: () => timer.close(),
  };
}

export function watchSteps(wallClock: ClockRef, onWake: OnWake): Watch {
  const timer = new (timerfd().Timerfd)(wallClock, true, onWake);
  timer.set(INT64_MAX);
  return timer;
}
