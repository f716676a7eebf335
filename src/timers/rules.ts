// Turns a wait's arguments into a deadline: which clock decides that the wait is over, and at what reading.

import type { Clock } from "../clock/clock.js";
import { monotonic, realtime } from "../clock/named.js";
import { type ClockSource, loadFrom, sourceOf } from "../clock/source.js";
import { isReading } from "../clock/timespec.js";
import { splitDuration, timeToNs } from "../clock/units.js";
import type { ClockKey, ClockRef, Kernel } from "../kernel/contract.js";
import { invalidType, refusal } from "../kernel/errors.js";
import { fineTwin, isNamed, isUtc, steadyTwin } from "../kernel/kinds.js";
import { splitNs } from "../kernel/nanoseconds.js";
import { nanosecondOfSecond, nsSince, scratch, seconds } from "../kernel/timespec.js";
import { activeKernel, keeperOf, named, platform } from "../os/seam.js";
import { type Moment, shifted } from "./heap.js";
import { checkNamedClock, checkNotADate, isOnMonotonic, wallClockFor } from "./mix-ups.js";

platform.prepareWaits?.();

export interface Deadline extends Moment {
  /** The real system or a fake. A wait keeps the one that it began on, so a real wait stays real under fake time. */
  readonly kernel: Kernel;
  readonly clock: ClockRef;
  readonly isPast: boolean;
  /** For a wait on a fast clock, how far that can be from `clock`. Ending that much later is early by neither. */
  readonly marginNs: number;
}

function waitable(clock: unknown): ClockSource {
  const source = sourceOf(clock);
  const { kind, name } = source.ref;
  if (kind === "threadCpu")
    throw refusal(
      "EINVAL",
      "clock_nanosleep",
      name,
      "a waiting thread uses no CPU, so the wait would never end; use monotonic",
    );
  if (kind === "processCpu" || !isNamed(kind)) {
    const why = kind === "device" ? "the kernel has no timers on a device" : "CPU time may never reach a deadline";
    throw refusal("ENOTSUP", "clock_nanosleep", name, `${why}; wait on monotonic and read this clock afterwards`);
  }
  return source;
}

/**
 * The kernel that keeps `clock`, since a fake can leave some clocks real. A named clock from another installed copy
 * gets this copy's kernel, so that all waits on it share one queue.
 */
export function kernelOf(source: ClockSource, clock = source.ref): Kernel {
  return keeperOf(source.global ? activeKernel() : source.kernel(), clock) ?? platform;
}

const marginOf = (source: ClockSource, kernel: Kernel): number => (kernel.frozen ? 0 : (source.marginNs ?? 0));

/** The clock that a duration starts from. A coarse reading lags, and would cut the wait short by that much. */
export function startClockOf(clock: ClockRef): ClockRef {
  const twin = fineTwin(clock.kind);
  return twin ? named[twin] : clock;
}

export function deadlineAfter(name: string, duration: unknown, asked: Clock = monotonic): Deadline {
  const parts = splitDuration(name, duration);
  const source = waitable(asked);
  checkNotADate(name, parts[0], source);
  const steady = named[steadyTwin(source.ref.kind as ClockKey)];
  const kernel = kernelOf(source, steady);
  // The wait runs on `steady`. This read is only there to throw if the system lacks the clock that was asked for.
  if (steady.kind !== source.ref.kind) kernel.gettime(source.ref, scratch);
  const clock = kernel.moving?.(steady) ?? steady;
  const isPast = parts[0] < 0 || parts[0] + parts[1] === 0;
  kernel.gettime(isPast ? clock : startClockOf(clock), scratch);
  const { sec, nsec } = shifted(seconds() + parts[0], nanosecondOfSecond(), parts[1]);
  return { kernel, clock, sec, nsec, isPast, marginNs: marginOf(source, kernel) };
}

export function deadlineAt(name: string, time: unknown, asked: Clock | undefined): Deadline {
  const [sec, nsec] = splitNs(timeToNs(name, time));
  const isDate = typeof time === "object" && !isReading(time);
  const source = waitable(asked === undefined ? (isDate ? realtime : monotonic) : asked);
  const { ref: clock } = source;
  if (isDate && !isUtc(clock.kind)) {
    throw invalidType(
      `a Date or Instant is a UTC time, which ${clock.name} does not count; use realtime, or pass a reading of this clock`,
    );
  }
  const kernel = kernelOf(source);
  loadFrom(source);
  const isPast = nsSince(sec, nsec) >= 0;
  if (!isDate) {
    const reading = sec + nsec / 1e9;
    const now = seconds() + nanosecondOfSecond() / 1e9;
    if (asked) checkNamedClock(name, time, reading, now, source);
    else if (!isOnMonotonic(reading, now)) return deadlineAt(name, time, wallClockFor(name, time, reading));
  }
  return { kernel, clock, sec, nsec, isPast, marginNs: marginOf(source, kernel) };
}
