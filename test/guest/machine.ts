// What only a throwaway machine can be put through.

import "./guard.ts";
import { writeFileSync } from "node:fs";
import { monotonic, realtime, tai } from "bun-clock";
import { ADJ_STATUS, CLOCK_REALTIME, clock_adjtime, STA_INS, STA_UNSYNC } from "bun-clock/posix";
import { adjustClock, setTime } from "bun-clock/system";
import { SECOND } from "../support/expect.ts";

export const START = BigInt(Date.UTC(2031, 5, 30, 12)) * 1_000_000n;
export const HOUR = 3600n * SECOND;

/** Unsynchronized, because the kernel copies a synchronized clock to the RTC, which the suspend tests rely on. */
export function resetClocks() {
  clock_adjtime(CLOCK_REALTIME, { modes: ADJ_STATUS, status: STA_UNSYNC });
  adjustClock(realtime, { frequencyPpm: 0, taiOffset: 0, slew: 0 });
  setTime(realtime, START);
}

/** In short naps: an idle kernel stops its tick, and starts or ends a slew only once the tick is back. */
export async function pass(ms) {
  const end = monotonic.ms() + ms;
  while (monotonic.ms() < end) await Bun.sleep(5);
}

/** Suspends to RAM until the RTC wakes it; without `seconds`, until something else does. */
export function suspend(seconds) {
  writeFileSync("/sys/class/rtc/rtc0/wakealarm", "0");
  if (seconds) writeFileSync("/sys/class/rtc/rtc0/wakealarm", `+${seconds}`);
  writeFileSync("/sys/power/state", "mem");
}

/** Sets the clock to just before midnight, and announces a leap second. */
export function announceLeapSecond() {
  setTime(realtime, START + 12n * HOUR - 3n * SECOND);
  clock_adjtime(CLOCK_REALTIME, { modes: ADJ_STATUS, status: STA_INS });
}

/** Returns early in the repeated second. */
export async function leapSecondBegins() {
  // Asked of TAI first, so that a stall between the readings can only make the gap look smaller.
  while (tai.ms() - realtime.ms() < 500) await Bun.sleep(10);
}
