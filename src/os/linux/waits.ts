// Waiting on Linux. The kernel has timers on only some clocks, so a wait on another uses the most similar of those.

import type { Alarm, ClockRef, Clocks, OnWake, Waits, Watch } from "../../kernel/contract.js";
import { ClockError, codeOf } from "../../kernel/errors.js";
import { kernelError } from "../../kernel/explain.js";
import { fineTwin, isAlarm, LINUX_IDS, refsFor, TIMER_ABSTIME } from "../../kernel/kinds.js";
import { loadModule } from "../../kernel/lazy.js";
import { clamp, floorDiv, INT64_MAX, NS_PER_SEC } from "../../kernel/nanoseconds.js";
import { readNs } from "../../kernel/read-ns.js";
import { fromNs, scratch, toNs } from "../../kernel/timespec.js";
import { createPortableWaits } from "../portable/waits.js";
import { hasFaketime, link } from "./libc.js";
import { rehearseListening } from "./listen.js";
import { type SetTimer, TFD_TIMER_ABSTIME, TFD_TIMER_CANCEL_ON_SET, Timerfd } from "./timerfd.js";

const named = refsFor(LINUX_IDS);

const UNTIL_STEP = TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET;
const PR_SET_TIMERSLACK = 29;
const PR_GET_TIMERSLACK = 30;

const libc = link({
  clock_nanosleep: { args: ["i32", "i32", "ptr", "ptr"], returns: "i32" },
  prctl: { args: ["i32", "u64", "u64", "u64", "u64"], returns: "i32" },
});

const nanosleep: Waits["nanosleep"] = (clock, flags, request, remain) => {
  const cause = libc.clock_nanosleep(clock.id, flags, request, remain);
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
  // NTP can make MONOTONIC run up to a tenth slower than the raw clock. So wake an eighth early, and poll.
  if (clock.kind === "monotonicRaw") return timerNow + left - (left > 100_000n ? left / 8n : 0n);
  if (timerNow < deadline) return deadline;
  // The precise clock has reached the deadline, and the coarse one will at the kernel's next tick. There is no way to
  // ask when that is, so poll four times a tick.
  kernel.getres(clock, scratch);
  return timerNow + toNs(scratch) / 4n;
}

function block(kernel: Clocks, clock: ClockRef, deadline: bigint): void {
  const wake = fromNs(clamp(wakeTime(kernel, clock, deadline), 0n, INT64_MAX), scratch);
  // The kernel may end a sleep later by the thread's timer slack, 50 µs by default, to share a wake-up with others.
  const slack = libc.prctl(PR_GET_TIMERSLACK, 0, 0, 0, 0);
  if (slack > 1) libc.prctl(PR_SET_TIMERSLACK, 1, 0, 0, 0);
  const cause = libc.clock_nanosleep(timerClockFor(clock).id, TIMER_ABSTIME, wake, null);
  if (slack > 1) libc.prctl(PR_SET_TIMERSLACK, slack, 0, 0, 0);
  if (cause !== 0 && codeOf(cause) !== "EINTR") throw kernelError(cause, "clock_nanosleep", timerClockFor(clock), wake);
}

function taiOffset(kernel: Clocks): bigint {
  // The offset is a whole number of seconds. Reading REALTIME on both sides shows a stall or a step that could skew it.
  for (;;) {
    const before = readNs(kernel, named.realtime);
    const tai = readNs(kernel, named.tai);
    const span = readNs(kernel, named.realtime) - before;
    if (span >= 0n && span < NS_PER_SEC) return floorDiv(tai - before, NS_PER_SEC) * NS_PER_SEC;
  }
}

function createTimerfdAlarm(kernel: Clocks, clock: ClockRef, onWake: OnWake): Alarm {
  // A timerfd cannot use TAI, so it uses REALTIME less the offset. It also wakes on a step, because a leap second
  // changes that offset.
  const isTai = clock.kind === "tai";
  const timer = isTai
    ? new Timerfd(named.realtime, UNTIL_STEP, onWake)
    : new Timerfd(timerClockFor(clock), TFD_TIMER_ABSTIME, onWake);
  timer.start();
  return {
    arm(deadline) {
      let current: boolean;
      do current = timer.set(isTai ? deadline - taiOffset(kernel) : wakeTime(kernel, clock, deadline));
      while (!current);
    },
    keepAlive: timer.keepAlive,
    close: () => timer.close(),
  };
}

/** No descriptor is free, or this Bun has no way to listen to one. */
const isUnavailable = (error: unknown): boolean =>
  error instanceof ClockError && ["EMFILE", "ENFILE", "ENOTSUP"].includes(error.code);

/**
 * A back-off must work in the very overload that it is for. So with no descriptor free this uses the portable alarm,
 * which can be later, and tries for a timerfd again each time that it is set. An alarm clock has no such stand-in.
 */
function createAlarm(kernel: Clocks, clock: ClockRef, onWake: OnWake): Alarm {
  function tryToOpen(): Alarm | undefined {
    try {
      return createTimerfdAlarm(kernel, clock, onWake);
    } catch (error) {
      if (isUnavailable(error) && !isAlarm(clock.kind)) return undefined;
      throw error;
    }
  }
  let timerfd = tryToOpen();
  if (timerfd) return timerfd;
  const standIn = createPortableWaits(kernel).createAlarm(clock, onWake);
  return {
    arm(deadline) {
      timerfd ??= tryToOpen();
      if (timerfd) standIn.close();
      (timerfd ?? standIn).arm(deadline);
    },
    keepAlive: (alive) => (timerfd ?? standIn).keepAlive(alive),
    close: () => (timerfd ?? standIn).close(),
  };
}

function watchSteps(wallClock: ClockRef, onWake: OnWake, settime?: SetTimer): Watch | undefined {
  try {
    return new Timerfd(wallClock, UNTIL_STEP, onWake, settime).start(INT64_MAX);
  } catch (error) {
    // gVisor does not know the flag. Without reports, the caller polls.
    if ((error instanceof ClockError && error.code === "EINVAL") || isUnavailable(error)) return undefined;
    throw error;
  }
}

/** Runs the code of a wait once, without waiting. Otherwise compiling it would make the first short wait late. */
function rehearse(clocks: Clocks): void {
  let timer: Timerfd | undefined;
  try {
    block(clocks, named.monotonic, 0n);
    timer = new Timerfd(named.monotonic, TFD_TIMER_ABSTIME, () => {});
    timer.set(INT64_MAX);
    rehearseListening();
  } catch {
    // The first wait will say what is wrong.
  }
  timer?.close();
}

export function createWaits(clocks: Clocks): Required<Omit<Waits, "wallClockSlew">> {
  if (hasFaketime()) {
    const { createFaketimeWaits, setTimerDirectly }: typeof import("./faketime.js") = loadModule(
      "os/linux/faketime",
      () => require("./faketime.js"),
    );
    return {
      ...createFaketimeWaits(clocks),
      nanosleep,
      watchSteps: (wallClock, onWake) => watchSteps(wallClock, onWake, setTimerDirectly),
    };
  }
  rehearse(clocks);
  return {
    nanosleep,
    block: (clock, deadline) => block(clocks, clock, deadline),
    createAlarm: (clock, onWake) => createAlarm(clocks, clock, onWake),
    watchSteps,
    moving: (clock) => clock,
  };
}
