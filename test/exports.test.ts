// The public names. Taking one away is a break, which needs its upgrade step in CHANGELOG.md.

import { expect, test } from "bun:test";
import { exports } from "../package.json";
import { CLOCK_NAMES } from "../src/kernel/kinds.ts";
import { allowSlowMachine } from "./support/time-limit.ts";

allowSlowMachine();

const PUBLIC = {
  ".": `ClockError Timespec boottime boottimeAlarm clocks formatIso getClock isoFormatter monotonic monotonicCoarse
    monotonicRaw openClock processCpu processCpuClock realtime realtimeAlarm realtimeCoarse stopwatch tai threadCpu
    threadCpuClock threadId`,
  "./posix": `ADJ_ESTERROR ADJ_FREQUENCY ADJ_MAXERROR ADJ_MICRO ADJ_NANO ADJ_OFFSET ADJ_OFFSET_SINGLESHOT
    ADJ_OFFSET_SS_READ ADJ_SETOFFSET ADJ_STATUS ADJ_TAI ADJ_TICK ADJ_TIMECONST CLOCK_BOOTTIME CLOCK_BOOTTIME_ALARM
    CLOCK_MONOTONIC CLOCK_MONOTONIC_COARSE CLOCK_MONOTONIC_RAW CLOCK_PROCESS_CPUTIME_ID CLOCK_REALTIME
    CLOCK_REALTIME_ALARM CLOCK_REALTIME_COARSE CLOCK_TAI CLOCK_THREAD_CPUTIME_ID STA_DEL STA_INS STA_NANO STA_PLL
    STA_UNSYNC TIMER_ABSTIME TIME_DEL TIME_ERROR TIME_INS TIME_OK TIME_OOP TIME_WAIT Timespec clockIdToFd clock_adjtime
    clock_getcpuclockid clock_getres clock_gettime clock_nanosleep clock_settime fdToClockId`,
  "./system": "adjustClock clockOffset diagnose setTime syncStatus",
  "./timers": "clockSteps deadlineSignal sleep sleepSync sleepUntil sleepUntilSync ticks timeoutSignal withTimeout",
  "./counter": "createCounter fastClock",
  "./compare": "compare",
  "./testing":
    "createFakeTime fakeTime followFakeTimers ignoreWhenIdle restoreTime useRealTime withFakeTime withRealTime",
};

test("the entry points", () => {
  expect(Object.keys(exports)).toEqual([...Object.keys(PUBLIC), "./testing/fast-forward", "./package.json"]);
});

test.each(Object.entries(PUBLIC))("the exports of %s", async (entry, names) => {
  expect(Object.keys(await import(`bun-clock${entry.slice(1)}`)).sort()).toEqual(names.split(/\s+/));
});

test("each named clock is exported, and so is its constant", async () => {
  const [root, posix] = [await import("bun-clock"), await import("bun-clock/posix")];
  for (const [key, name] of Object.entries(CLOCK_NAMES))
    expect([root[key]?.name, posix[name]], key).toEqual([name, root.getClock(key).id]);
});
