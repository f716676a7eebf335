import type { ClockKey } from "../kernel/contract.js";
import { outOfRange } from "../kernel/errors.js";
import { activeKernel, named, refForId } from "../os/seam.js";
import { checkInt32, describe, wrongType } from "./arguments.js";
import { type Clock, createClock } from "./clock.js";

const byKey = new Map<string, Clock>(
  Object.values(named).map((ref) => [ref.kind, createClock(ref, activeKernel, true)]),
);

const pick = (key: ClockKey): Clock => byKey.get(key) as Clock;

/** Wall-clock time since 1970, in UTC. It can be stepped either way. */
export const realtime: Clock = pick("realtime");
/** `realtime` as of the last kernel tick: far cheaper, and a few milliseconds behind. */
export const realtimeCoarse: Clock = pick("realtimeCoarse");
/** Reads as `realtime`; a wait on it wakes a suspended machine. Needs an RTC. */
export const realtimeAlarm: Clock = pick("realtimeAlarm");
/** Wall-clock time without leap seconds. It equals `realtime` until something sets the kernel's offset. */
export const tai: Clock = pick("tai");
/** Time since boot, less any suspend. It never steps, and is the same in every process. */
export const monotonic: Clock = pick("monotonic");
/** `monotonic` as of the last kernel tick: far cheaper, and a few milliseconds behind. */
export const monotonicCoarse: Clock = pick("monotonicCoarse");
/** `monotonic` at the hardware's own rate, which NTP does not correct. */
export const monotonicRaw: Clock = pick("monotonicRaw");
/** `monotonic` plus the time spent suspended. */
export const boottime: Clock = pick("boottime");
/** Reads as `boottime`; a wait on it wakes a suspended machine. Needs an RTC. */
export const boottimeAlarm: Clock = pick("boottimeAlarm");
/** CPU time used by all threads of this process. */
export const processCpu: Clock = pick("processCpu");
/** CPU time used by the calling thread. */
export const threadCpu: Clock = pick("threadCpu");

/** All the named clocks. */
export const clocks: readonly Clock[] = Object.freeze([...byKey.values()]);

/** Reduces `CLOCK_THREAD_CPUTIME_ID`, `thread-cpu` and `threadCpu` to one spelling. */
function plainSpelling(name: string): string {
  return name
    .toLowerCase()
    .replace(/[-_ ]/g, "")
    .replace(/^clock/, "")
    .replace(/cputime(id)?$/, "cpu");
}

/** Earlier answers of `getClock`. There is no end to the spellings of a name, so the size is limited. */
const found = new Map<unknown, Clock>();
const MOST_SPELLINGS = 256;

/**
 * A named clock by its id, or by its name in any usual spelling.
 *
 * @throws `RangeError` if there is no such clock, and `TypeError` for anything but a string or a number.
 * @example
 * ```ts
 * import { getClock } from "bun-clock";
 *
 * console.log(getClock("CLOCK_MONOTONIC") === getClock("monotonic"), getClock("realtime-coarse").ms());
 * ```
 */
export function getClock(nameOrId: string | number): Clock {
  return found.get(nameOrId) ?? findClock(nameOrId);
}

function findClock(nameOrId: unknown): Clock {
  if (typeof nameOrId !== "string" && typeof nameOrId !== "number")
    throw wrongType("a clock", "a name or an id", nameOrId);
  const clock =
    typeof nameOrId === "number"
      ? byKey.get(refForId(checkInt32("a clock id", nameOrId)).kind)
      : clocks.find(({ name }) => plainSpelling(name) === plainSpelling(nameOrId));
  if (clock && found.size < MOST_SPELLINGS) found.set(nameOrId, clock);
  if (clock) return clock;
  const valid = [...byKey].map(([key, { id }]) => `${key} (${id})`).join(", ");
  throw outOfRange(`unknown clock ${describe(nameOrId)}; the clocks are ${valid}`);
}
