import { checkFinite, checkInteger, checkOptions } from "../clock/arguments.js";
import type { Clock } from "../clock/clock.js";
import { sourceOf } from "../clock/source.js";
import { type Duration, durationToNs, type Time, timeToNs } from "../clock/units.js";
import { invalidType, outOfRange, refusal, required } from "../kernel/errors.js";
import { INT64_MAX, splitNs } from "../kernel/nanoseconds.js";
import { fromNs } from "../kernel/timespec.js";
import { FREQ_PER_PPM, MAX_FREQUENCY_PPM, MAX_TAI_OFFSET, NOMINAL_TICK, type Timex, timex } from "../kernel/timex.js";
import {
  ADJ_FREQUENCY,
  ADJ_MICRO,
  ADJ_NANO,
  ADJ_OFFSET_SINGLESHOT,
  ADJ_SETOFFSET,
  ADJ_TAI,
  ADJ_TICK,
  STA_NANO,
} from "../kernel/timex-constants.js";

/** What `adjustClock` changes. It applies them in this order, because a step cancels a slew. */
export interface ClockAdjustment {
  /** Move the clock by this much at once; negative moves it back. */
  step?: Duration | undefined;
  /** Run fast (or slow) by this many parts per million from now on: at most 500 for `realtime`. */
  frequencyPpm?: number | undefined;
  /** How many whole seconds TAI is ahead of UTC. `realtime` only. */
  taiOffset?: number | undefined;
  /** Move the clock by this much gradually, at 0.5 ms a second, in whole microseconds. `realtime` only. */
  slew?: Duration | undefined;
}

/** Beyond this a clock would stop or run backwards. A device with a lower limit refuses with `ERANGE`. */
const MAX_DEVICE_PPM = 999_999;

/**
 * Steps `realtime`, which needs `CAP_SYS_TIME`, or a device opened with `{ write: true }`.
 *
 * @throws `ClockError` if the kernel refuses, such as `EPERM` without that capability. `TypeError` or `RangeError`
 * for a bad argument.
 * @example
 * ```ts
 * import { openClock, realtime } from "bun-clock";
 * import { setTime } from "bun-clock/system";
 *
 * using card = openClock("/dev/ptp0", { write: true });
 * setTime(card, realtime.ns());
 * ```
 */
export function setTime(clock: Clock, time: Time): void {
  const { ref, kernel } = sourceOf(clock);
  const words = fromNs(timeToNs("time", time));
  required(kernel(), "settime", "clock_settime", ref.name)(ref, words);
}

function offsetToNs(name: string, value: unknown): bigint {
  const ns = durationToNs(name, value);
  if (ns > INT64_MAX || ns < -INT64_MAX) throw outOfRange(`${name} must be within 292 years, got ${ns} ns`);
  return ns;
}

/** The kernel wants a negative step as negative seconds plus a positive fraction. */
function stepRequest(ns: bigint): Partial<Timex> {
  const [timeSec, timeUsec] = splitNs(ns);
  return { modes: ADJ_SETOFFSET | ADJ_NANO, timeSec, timeUsec };
}

function frequencyRequest(value: unknown, isDevice: boolean): Partial<Timex> {
  const limit = isDevice ? MAX_DEVICE_PPM : MAX_FREQUENCY_PPM;
  const ppm = checkFinite("frequencyPpm", value);
  if (Math.abs(ppm) > limit) throw outOfRange(`frequencyPpm must be from -${limit} to ${limit}, got ${ppm}`);
  const freq = Math.round(ppm * FREQ_PER_PPM);
  // The wall clock's rate comes from both `freq` and `tick`. A daemon may have left hundreds of ppm in `tick`.
  return isDevice ? { modes: ADJ_FREQUENCY, freq } : { modes: ADJ_FREQUENCY | ADJ_TICK, freq, tick: NOMINAL_TICK };
}

/**
 * `clock_adjtime` in plain units. Every value is checked before anything changes.
 *
 * @throws `ClockError` if the kernel refuses, such as `EPERM` without `CAP_SYS_TIME`. `TypeError` or `RangeError` for
 * a bad argument.
 * @example
 * ```ts
 * import { openClock } from "bun-clock";
 * import { adjustClock } from "bun-clock/system";
 *
 * using card = openClock("/dev/ptp0", { write: true });
 * adjustClock(card, { step: -1500n, frequencyPpm: 2.5 });
 * ```
 */
export function adjustClock(clock: Clock, adjustment: ClockAdjustment): void {
  const source = sourceOf(clock);
  const { ref } = source;
  const { step, frequencyPpm, taiOffset, slew } = checkOptions(adjustment, [
    "step",
    "frequencyPpm",
    "taiOffset",
    "slew",
  ]);
  const isDevice = ref.kind === "device";

  // One call for each change: given several modes, a device acts on one and silently drops the others.
  const requests: Partial<Timex>[] = [];
  if (step !== undefined) requests.push(stepRequest(offsetToNs("step", step)));
  if (frequencyPpm !== undefined) requests.push(frequencyRequest(frequencyPpm, isDevice));
  if (taiOffset !== undefined)
    requests.push({ modes: ADJ_TAI, constant: checkInteger("taiOffset", taiOffset, 0, MAX_TAI_OFFSET) });
  if (slew !== undefined)
    requests.push({ modes: ADJ_OFFSET_SINGLESHOT, offset: Number(offsetToNs("slew", slew) / 1000n) });
  if (requests.length === 0) throw invalidType("nothing to adjust: give step, frequencyPpm, taiOffset or slew");

  const adjtime = required(source.kernel(), "adjtime", "clock_adjtime", ref.name);
  if (isDevice && (taiOffset !== undefined || slew !== undefined)) {
    throw refusal("ENOTSUP", "clock_adjtime", ref.name, "a device has no TAI offset or slew; use step or frequencyPpm");
  }
  // A step uses ADJ_NANO, which also changes the units that an NTP daemon sees. So put back microseconds.
  if (step !== undefined && !isDevice && (adjtime(ref, timex()).status & STA_NANO) === 0) {
    requests.splice(1, 0, { modes: ADJ_MICRO });
  }
  for (const request of requests) adjtime(ref, timex(request));
}
