// The system calls over a model, refusing what Linux refuses.

import type { ClockKey, ClockRef, FakeKernel } from "../../kernel/contract.js";
import { refusal } from "../../kernel/errors.js";
import { isTooLateToSet, kernelError, timespecFault } from "../../kernel/explain.js";
import { CLOCK_NAMES, fineTwin, isNamed, steadyTwin, TIMER_ABSTIME } from "../../kernel/kinds.js";
import { fromNs, toNs } from "../../kernel/timespec.js";
import { platform } from "../../os/seam.js";
import type { Machine } from "./machine.js";
import { FakeNtp } from "./ntp.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { keys } = Object;

/** Nothing that could change a clock is ever passed on to the real kernel. */
function checkFake(syscall: string, clock: ClockRef): ClockKey {
  if (isNamed(clock.kind)) return clock.kind;
  if (clock.kind === "unknown") throw kernelError("EINVAL", syscall, clock);
  throw refusal("EPERM", syscall, clock.name, "fake time is installed, and this clock is a real one; restore it first");
}

export function createFakeKernel(machine: Machine): FakeKernel & { readonly ntp: FakeNtp } {
  const kinds = keys(CLOCK_NAMES) as ClockKey[];
  const origins = new Map<string, bigint>(kinds.map((kind) => [kind, machine.read(kind)]));
  const ntp = new FakeNtp(machine);

  return {
    frozen: true,
    ntp,
    origin: (clock) => origins.get(clock.kind) ?? 0n,

    gettime(clock, out) {
      if (isNamed(clock.kind)) fromNs(machine.readForProgram(clock.kind), out);
      else platform.gettime(clock, out);
    },

    getres(clock, out) {
      if (isNamed(clock.kind)) fromNs((fineTwin(clock.kind) && machine.clocks.tick) ?? 1n, out);
      else platform.getres(clock, out);
    },

    settime(clock, time) {
      const settable =
        checkFake("clock_settime", clock) === "realtime" && !timespecFault(time) && !isTooLateToSet(time);
      if (!settable || toNs(time) < machine.read("monotonic"))
        throw kernelError("EINVAL", "clock_settime", clock, time);
      ntp.setWall(toNs(time));
    },

    adjtime(clock, request) {
      if (checkFake("clock_adjtime", clock) !== "realtime") throw kernelError("ENOTSUP", "clock_adjtime", clock);
      return ntp.adjust(clock, request);
    },

    nanosleep(clock, flags, request) {
      const kind = checkFake("clock_nanosleep", clock);
      if (kind === "monotonicRaw" || fineTwin(kind)) throw kernelError("ENOTSUP", "clock_nanosleep", clock);
      if (kind === "threadCpu" || timespecFault(request))
        throw kernelError("EINVAL", "clock_nanosleep", clock, request);
      if (kind === "processCpu")
        throw refusal("ENOTSUP", "clock_nanosleep", clock.name, "fake CPU time moves only with consumeCpu");
      if (flags & TIMER_ABSTIME) machine.block(kind, toNs(request));
      else machine.block(steadyTwin(kind), machine.readForProgram(steadyTwin(kind)) + toNs(request));
    },

    block: (clock, deadline) => machine.block(checkFake("clock_nanosleep", clock), deadline),
    createAlarm: (clock, onWake) => machine.createAlarm(checkFake("timerfd_create", clock), onWake),
    watchSteps: (_wallClock, onWake) => machine.watchSteps(onWake),
  };
}
