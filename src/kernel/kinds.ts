import type { ClockKey, ClockRef } from "./contract.js";

/** The C name of each named clock, in the order they are listed to users. */
export const CLOCK_NAMES: Readonly<Record<ClockKey, string>> = {
  realtime: "CLOCK_REALTIME",
  realtimeCoarse: "CLOCK_REALTIME_COARSE",
  realtimeAlarm: "CLOCK_REALTIME_ALARM",
  tai: "CLOCK_TAI",
  monotonic: "CLOCK_MONOTONIC",
  monotonicCoarse: "CLOCK_MONOTONIC_COARSE",
  monotonicRaw: "CLOCK_MONOTONIC_RAW",
  boottime: "CLOCK_BOOTTIME",
  boottimeAlarm: "CLOCK_BOOTTIME_ALARM",
  processCpu: "CLOCK_PROCESS_CPUTIME_ID",
  threadCpu: "CLOCK_THREAD_CPUTIME_ID",
};

/** Linux's numbers, from `<linux/time.h>`. The portable back end has none of its own and borrows them. */
export const LINUX_IDS: Readonly<Record<ClockKey, number>> = {
  realtime: 0,
  monotonic: 1,
  processCpu: 2,
  threadCpu: 3,
  monotonicRaw: 4,
  realtimeCoarse: 5,
  monotonicCoarse: 6,
  boottime: 7,
  realtimeAlarm: 8,
  boottimeAlarm: 9,
  tai: 11,
};

/** `clock_nanosleep` flag: the request is a deadline, not a duration. */
export const TIMER_ABSTIME = 1;

export function refsFor(ids: Readonly<Record<ClockKey, number>>): Readonly<Record<ClockKey, ClockRef>> {
  const refs = {} as Record<ClockKey, ClockRef>;
  for (const kind of Object.keys(CLOCK_NAMES) as ClockKey[])
    refs[kind] = { kind, id: ids[kind], name: CLOCK_NAMES[kind] };
  return refs;
}

export function isNamed(kind: ClockRef["kind"]): kind is ClockKey {
  return kind in CLOCK_NAMES;
}

export function isUtc(kind: ClockRef["kind"]): boolean {
  return kind === "realtime" || kind === "realtimeCoarse" || kind === "realtimeAlarm";
}

/** The clocks that count from 1970, and that a step moves. */
export const isWall = (kind: ClockRef["kind"]): boolean => isUtc(kind) || kind === "tai";

export function isCpu(kind: ClockRef["kind"]): boolean {
  return kind === "processCpu" || kind === "threadCpu" || kind === "otherCpu";
}

export function isAlarm(kind: ClockRef["kind"]): boolean {
  return kind === "realtimeAlarm" || kind === "boottimeAlarm";
}

/** For a coarse clock, the precise one that it lags behind. Undefined for any other clock. */
export function fineTwin(kind: ClockRef["kind"]): ClockKey | undefined {
  if (kind === "realtimeCoarse") return "realtime";
  return kind === "monotonicCoarse" ? "monotonic" : undefined;
}

/** The clock that times a wait for a duration. Such a wait must ignore steps, so wall clocks use one that has none. */
export function steadyTwin(kind: ClockKey): ClockKey {
  if (kind === "realtimeCoarse") return "monotonicCoarse";
  if (kind === "realtimeAlarm") return "boottimeAlarm";
  return kind === "realtime" || kind === "tai" ? "monotonic" : kind;
}
