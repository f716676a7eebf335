// A simulated day of one-second timers. Prints the milliseconds that it took in the way that is named.

import { jest } from "bun:test";
import { install } from "@sinonjs/fake-timers";
import { readNs } from "../src/kernel/read-ns.ts";
import { named, platform } from "../src/os/seam.ts";
import { fakeTime, withFakeTime } from "../src/testing.ts";
import { sleep } from "../src/timers.ts";

const SECONDS = 86_400;
const DAY = SECONDS * 1000;
let fired = 0;
const everySecond = () => setInterval(() => fired++, 1000);

async function loop(wait: (ms: number) => Promise<unknown>): Promise<void> {
  for (; fired < SECONDS; fired++) await wait(1000);
}

const WAYS = {
  async "Sinon's tickAsync"() {
    const clock = install();
    everySecond();
    await clock.tickAsync(DAY);
    clock.uninstall();
  },
  async "Bun's advanceTimersByTimeAsync"() {
    jest.useFakeTimers();
    everySecond();
    await jest.advanceTimersByTimeAsync(DAY);
    jest.useRealTimers();
  },
  "Bun's advanceTimersByTime"() {
    jest.useFakeTimers();
    everySecond();
    jest.advanceTimersByTime(DAY);
    jest.useRealTimers();
  },
  async advanceAsync() {
    using time = fakeTime({ timers: true });
    everySecond();
    await time.advanceAsync(DAY);
  },
  advance() {
    using time = fakeTime({ timers: true });
    everySecond();
    time.advance(DAY);
  },
  async "Sinon, a loop of promised timeouts"() {
    const clock = install();
    loop((ms) => new Promise((resolve) => setTimeout(resolve, ms)));
    await clock.tickAsync(DAY);
    clock.uninstall();
  },
  "withFakeTime, a loop of sleep": () => withFakeTime(() => loop(sleep)),
  "withFakeTime, a loop of Bun.sleep": () => withFakeTime(() => loop(Bun.sleep)),
  "patience: 0, a loop of sleep": () => withFakeTime(() => loop(sleep), { patience: 0 }),
  "patience: 0, a loop of Bun.sleep": () => withFakeTime(() => loop(Bun.sleep), { patience: 0 }),
};

const realMs = () => Number(readNs(platform, named.monotonic)) / 1e6;
const way = WAYS[process.argv[2]];
const start = realMs();
await way?.();
if (way && fired !== SECONDS) throw new Error(`${fired} timers fired`);
console.log(JSON.stringify(way ? realMs() - start : Object.keys(WAYS)));
