// Waiting on Linux. The kernel has timers on only some clocks, so the others borrow the nearest one.

import type { Alarm, ClockRef, Clocks, OnWake, Waits, Watch } from "../../kernel/contract.js";
import { ClockError } from "../../kernel/errors.js";
import { kernelError } from "../../kernel/explain.js";
import { fineTwin, LINUX_IDS, refsFor, TIMER_ABSTIME } from "../../kernel/kinds.js";
import { lazy } from "../../kernel/lazy.js";
import { clamp, floorDiv, INT64_MAX, NS_PER_SEC } from "../../kernel/nanoseconds.js";
import { readNs } from "../../kernel/read-ns.js";
import { fromNs, scratch, toNs } from "../../kernel/timespec.js";
import { link } from "./libc.js";

const named = refsFor(LINUX_IDS);

// It loads node:stream, which blocking waits can do without.
const timerfd = lazy(() => require("./timerfd.js") as typeof import("./timerfd.js"));

const libc = lazy(() => link({ clock_nanosleep: { args: ["i32", "i32", "ptr", "ptr"], returns: "i32" } }));

const nanosleep: Waits["nanosleep"] = (clock, flags, request, remain) => {
  const cause = libc().clock_nanosleep(clock.id, flags, request, remain);
  if (cause !== 0) throw kernelError(cause, "clock_nanosleep", clock, request);
};

function timerClockFor(clock: ClockRef): ClockRef {
  if (clock.kind === "monotonicRaw") return named.monotonic;
  const twin = fineTwin(clock.kind);
  return twin ? named[twin] : clock;
}

/** When to wake, on `timerClockFor(clock)`, to see whether `clock` has reached `deadline`. */
function wakeTime(kernel: Clocks, clock: ClockRef, deadline: bigint): bigint {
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

function block(kernel: Clocks, clock: ClockRef, deadline: bigint): void {
  const wake = wakeTime(kernel, clock, deadline);
  try {
    nanosleep(timerClockFor(clock), TIMER_ABSTIME, fromNs(clamp(wake, 0n, INT64_MAX), scratch), null);
  } catch (error) {
    if (!(error instanceof ClockError && error.code === "EINTR")) throw error;
  }
}

function taiOffset(kernel: Clocks): bigint {
  // The offset is whole seconds; bracketing keeps a thread that stalls between the reads from misjudging it.
  for (;;) {
    const before = readNs(kernel, named.realtime);
    const tai = readNs(kernel, named.tai);
    const span = readNs(kernel, named.realtime) - before;
    if (span >= 0n && span < NS_PER_SEC) return floorDiv(tai - before, NS_PER_SEC) * NS_PER_SEC;
  }
}

function createAlarm(kernel: Clocks, clock: ClockRef, onWake: OnWake): Alarm {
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

function watchSteps(wallClock: ClockRef, onWake: OnWake): Watch {
  const timer = new (timerfd().Timerfd)(wallClock, true, onWake);
  timer.set(INT64_MAX);
  return timer;
}

export function createWaits(clocks: Clocks): Required<Waits> {
  return {
    nanosleep,
    block: (clock, deadline) => block(clocks, clock, deadline),
    createAlarm: (clock, onWake) => createAlarm(clocks, clock, onWake),
    watchSteps,
  };
}
