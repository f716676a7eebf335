import { monotonic, realtime } from "bun-clock";
import { sleep } from "bun-clock/timers";
import { expect, test, vi } from "vitest";
import { fakeMinute } from "./fake-minute.ts";

test.each([1, 2])("a minute passes at once, time %d", async () => {
  expect(await fakeMinute()).toEqual([60_000, 60_000]);
});

test("our clocks and waits follow vi", async () => {
  vi.useFakeTimers({ now: 1000 });
  const [start, slept] = [monotonic.ms(), sleep(60_000)];
  await vi.advanceTimersByTimeAsync(60_000);
  await slept;
  expect([realtime.ms(), monotonic.ms() - start]).toEqual([61_000, 60_000]);
  vi.useRealTimers();
  vi.setSystemTime(5);
  expect(realtime.ms()).toBe(5);
  vi.useRealTimers();
});

test("time is real again afterwards", async () => {
  await sleep(1);
  await new Promise((resolve) => setTimeout(resolve, 1));
  expect(Math.abs(realtime.ms() - (performance.timeOrigin + performance.now()))).toBeLessThan(60_000);
});
