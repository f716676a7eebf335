// Which clock decides that a wait is over.

import type { Clock } from "../clock/clock.js";
import { monotonic, realtime } from "../clock/named.js";
import { sourceOf } from "../clock/source.js";
import { timeToNs } from "../clock/units.js";
import type { ClockKey, ClockRef, Kernel } from "../kernel/contract.js";
import { invalidType, refusal } from "../kernel/errors.js";
import { fineTwin, isNamed, isUtc, steadyTwin } from "../kernel/kinds.js";
import { readNs } from "../kernel/read-ns.js";
import { named } from "../os/seam.js";

/** A wait keeps the kernel it began on, so one that is real stays real under fake time. */
export interface Deadline {
  readonly kernel: Kernel;
  readonly clock: ClockRef;
  readonly ns: bigint;
  readonly isPast: boolean;
}

function waitable(clock: unknown): { kernel: Kernel; ref: ClockRef; kind: ClockKey } {
  const { kernel, ref } = sourceOf(clock);
  if (ref.kind === "threadCpu") {
    throw refusal(
      "EINVAL",
      "clock_nanosleep",
      ref.name,
      "a waiting thread uses no CPU, so the wait would never end; use monotonic",
    );
  }
  if (ref.kind === "processCpu" || !isNamed(ref.kind)) {
    const why = ref.kind === "device" ? "the kernel has no timers on a device" : "CPU time may never reach a deadline";
    throw refusal("ENOTSUP", "clock_nanosleep", ref.name, `${why}; wait on monotonic and read this clock afterwards`);
  }
  return { kernel: kernel(), ref, kind: ref.kind };
}

export function deadlineAfter(durationNs: bigint, clock: Clock = monotonic): Deadline {
  const { kernel, ref, kind } = waitable(clock);
  const judge = named[steadyTwin(kind)];
  // Only to throw where the clock that was asked for is missing.
  if (judge !== ref) readNs(kernel, ref);
  const isPast = durationNs <= 0n;
  // A coarse reading lags, and starting from it would cut the wait short by that much.
  const twin = isPast ? undefined : fineTwin(judge.kind);
  return { kernel, clock: judge, ns: readNs(kernel, twin ? named[twin] : judge) + durationNs, isPast };
}

export function deadlineAt(time: unknown, clock: Clock | undefined): Deadline {
  const ns = timeToNs("deadline", time);
  const isDate = typeof time === "object";
  const { kernel, ref } = waitable(clock === undefined ? (isDate ? realtime : monotonic) : clock);
  if (isDate && !isUtc(ref.kind)) {
    throw invalidType(
      `a Date or Instant is a UTC time, which ${ref.name} does not count; use realtime, or pass a reading of this clock`,
    );
  }
  return { kernel, clock: ref, ns, isPast: ns <= readNs(kernel, ref) };
}
