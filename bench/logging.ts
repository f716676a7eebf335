// One whole job: pino lines a second, written to /dev/null through pino's own buffered destination.

import pino from "pino";
import { fastClock } from "../src/counter.ts";
import { isoFormatter, realtime, realtimeCoarse } from "../src/index.ts";
import { median, printTable } from "./report.ts";

const LINES = 50_000;

export function logging(): void {
  const fine = isoFormatter({ digits: 9 });
  const fast = isoFormatter({ clock: fastClock(realtime), digits: 9 });
  const coarse = isoFormatter({ clock: realtimeCoarse });
  const timestamps = {
    "pino's isoTime, 3 digits": pino.stdTimeFunctions.isoTime,
    "pino's isoTimeNano, 9 digits": pino.stdTimeFunctions.isoTimeNano,
    "realtimeCoarse, 3 digits": () => `,"time":"${coarse()}"`,
    "realtime, 9 digits": () => `,"time":"${fine()}"`,
    "fast realtime, 9 digits": () => `,"time":"${fast()}"`,
  };
  const jobs = Object.entries(timestamps).map(([name, timestamp]) => {
    const destination = pino.destination({ dest: "/dev/null", sync: true, minLength: 4096 });
    return { name, logger: pino({ timestamp }, destination), rates: [] as number[] };
  });
  for (let round = 0; round < 21; round++) {
    for (const { logger, rates } of jobs) {
      const start = performance.now();
      for (let line = 0; line < LINES; line++) logger.info({ line }, "request served");
      rates.push((LINES / (performance.now() - start)) * 1000);
    }
  }
  const rows = jobs.map(({ name, rates }) => [
    name,
    (Math.round(median(rates) / 1e4) * 1e4).toLocaleString("en"),
    `${median(rates.map((rate, round) => rate / jobs[0].rates[round])).toFixed(2)}x`,
  ]);
  printTable("Logging", ["timestamp", "lines a second", "against isoTime"], rows);
}
