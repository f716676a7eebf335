// Waiting on the runtime's own timers. A native back end brings a better way to block, and shares the rest.

import type { Alarm, ClockRef, Clocks, OnWake, Waits } from "../../kernel/contract.js";
import { refusal } from "../../kernel/errors.js";
import { kernelError, timespecFault } from "../../kernel/explain.js";
import { fineTwin, isUtc, isWall, TIMER_ABSTIME } from "../../kernel/kinds.js";
import { clamp, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { readNs } from "../../kernel/read-ns.js";
import { toNs } from "../../kernel/timespec.js";
import { createCell, createKeepAlive, pause, withoutContext } from "../event-loop.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { notify, wait } = Atomics;
const { max } = Math;

/** The runtime's timers do not notice a step or a suspend. So a wait on a clock that does reads it again this often. */
const RECHECK_NS = 250n * NS_PER_MS;
/** A coarse clock can stand just short of a deadline for a whole tick. Sleeping for only what is left would spin. */
const SHORTEST_COARSE_NAP_NS = 100_000n;
const LONGEST_NAP_NS = 86_400_000n * NS_PER_MS;

/** How long to sleep before reading the clock again. */
function nextNap(kernel: Clocks, clock: ClockRef, deadline: bigint): bigint {
  const left = deadline - readNs(kernel, clock);
  const longest = isWall(clock.kind) || clock.kind === "boottime" ? RECHECK_NS : LONGEST_NAP_NS;
  return clamp(left, left > 0n && fineTwin(clock.kind) ? SHORTEST_COARSE_NAP_NS : 0n, longest);
}

function createAlarm(kernel: Clocks, clock: ClockRef, onWake: OnWake): Alarm {
  const cell = createCell();
  const hold = createKeepAlive();
  let isAlive = false;
  let generation = 0;
  const disarm = (): void => {
    generation++;
    notify(cell, 0);
  };
  return {
    arm(deadline) {
      const ms = Number(nextNap(kernel, clock, deadline)) / 1e6;
      disarm();
      const armed = generation;
      withoutContext(async () => {
        // Wait for the owner to call `keepAlive`, which it does after `arm`. An alarm that does not keep the process
        // alive then sleeps for at least 1 ms: if it were always due, Bun would never get to see that it can exit.
        await undefined;
        if (armed === generation) await pause(isAlive ? ms : max(ms, 1), cell);
        if (armed === generation) onWake();
      });
    },
    keepAlive(alive) {
      isAlive = alive;
      hold(alive);
    },
    close() {
      disarm();
      hold(false);
    },
  };
}

const neverNotified = createCell();

/** Blocks for about so many nanoseconds. It may return early. */
type Block = (ns: bigint) => void;

export const blockInRuntime: Block = (ns) => void wait(neverNotified, 0, 0, Number(ns) / 1e6);

export function createPortableWaits(clocks: Clocks, blockFor: Block = blockInRuntime): Waits {
  const block: Waits["block"] = (clock, deadline) => blockFor(nextNap(clocks, clock, deadline));

  return {
    block,
    createAlarm: (clock, onWake) => createAlarm(clocks, clock, onWake),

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
      // As on Linux, a duration on the wall clock is measured on a steady one, so that a step does not affect it.
      const judge = !absolute && isUtc(clock.kind) ? steady : clock;
      const deadline = toNs(request) + (absolute ? 0n : judge === clock ? now : readNs(clocks, judge));
      while (readNs(clocks, judge) < deadline) block(judge, deadline);
    },
  };
}
