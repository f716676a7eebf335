// Uses a fast clock, a zone and a sleep. Each of them loads a part of the library on first use.

import { formatIso, monotonic, realtime } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { sleep } from "bun-clock/timers";

export async function tellTime() {
  const wall = fastClock(realtime);
  const start = monotonic.ms();
  await sleep(5);
  return {
    source: wall.source,
    inTokyo: formatIso(wall.ns(), { timeZone: "Asia/Tokyo" }),
    hasSlept: monotonic.ms() - start >= 5,
  };
}
