// Waiting on the runtime's own timers. A native back end brings a better way to block, and shares the rest.

import type { Alarm, ClockRef, Clocks, OnWake, Waits } from "../../kernel/contract.js";
import { refusal } from "../../kernel/errors.js";
import { kernelError, timespecFault } from "../../kernel/explain.js";
import { isUtc, TIMER_ABSTIME } from "../../kernel/kinds.js";
import { clamp, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { readNs } from "../../kernel/read-ns.js";
import { toNs } from "../../kernel/timespec.js";

/** No timer here notices a step or a suspend, so a wait on a clock that does looks again this often. */
const RECHECK_NS = 250n * NS_PER_MS;
/** `setTimeout` takes a longer delay for 1 ms. */
const LONGEST_TIMEOUT_NS = (2n ** 31n - 1n) * NS_PER_MS;

/** How long to sleep before looking at the clock again. */
function nextStretch(kernel: Clocks, clock: ClockRef, deadline: bigint): bigint {
  const left = deadline - readNs(kernel, clock);
  const longest = isUtc(clock.kind) || clock.kind === "boottime" ? RECHECK_NS : LONGEST_TIMEOUT_NS;
  return clamp(left, 0n, longest);
}

function timeoutAlarm(kernel: Clocks, clock: ClockRef, onWake: OnWake): Alarm {
  let timer: Timer | undefined;
  let alive = false;
  return {
    arm(deadline) {
      clearTimeout(timer);
      timer = setTimeout(() => onWake(), Math.ceil(Number(nextStretch(kernel, clock, deadline)) / 1e6));
      if (!alive) timer.unref();
    },
    keepAlive(keep) {
      alive = keep;
      if (keep) timer?.ref();
      else timer?.unref();
    },
    close: () => clearTimeout(timer),
  };
}

const neverNotified = new Int32Array(new SharedArrayBuffer(4));

/** Blocks for about so many nanoseconds, while waiting on a clock. It may return early. */
export type Pause = (ns: bigint, clock: ClockRef) => void;

const pauseInRuntime: Pause = (ns) => void Atomics.wait(neverNotified, 0, 0, Number(ns) / 1e6);

export function createPortableWaits(clocks: Clocks, pause: Pause = pauseInRuntime): Waits {
  const block: Waits["block"] = (clock, deadline) => pause(nextStretch(clocks, clock, deadline), clock);

  return {
    block,
    createAlarm: (clock, onWake) => timeoutAlarm(clocks, clock, onWake),

    nanosleep(clock, flags, request) {
      const now = readNs(clocks, clock);
      if (clock.kind === "threadCpu" || timespecFault(request))
        throw kernelError("EINVAL", "clock_nanosleep", clock, request);
      if (clock.kind === "processCpu")
        throw refusal(
          "ENOTSUP",
          "clock_nanosleep",
          clock.name,
          "not available, because only Linux has timers on CPU time",
        );
      const absolute = (flags & TIMER_ABSTIME) !== 0;
      const steady: ClockRef = { kind: "monotonic", id: clocks.ids.monotonic, name: clock.name };
      const judge = !absolute && isUtc(clock.kind) ? steady : clock;
      const deadline = toNs(request) + (absolute ? 0n : judge === clock ? now : readNs(clocks, judge));
      while (readNs(clocks, judge) < deadline) block(judge, deadline);
    },
  };
}
