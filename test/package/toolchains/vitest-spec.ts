// Run under Vitest, and also under `bun test`, which has a "vitest" of its own.

import { monotonic, realtime, stopwatch } from "bun-clock";
import { deadlineSignal, sleep, sleepSync, sleepUntil, ticks } from "bun-clock/timers";
import { afterEach, describe, expect, test, vi } from "vitest";
import { fakeMinute } from "./fake-minute.ts";

const DATE = Date.UTC(2001, 1, 3);
const HOUR = 3_600_000;
const TIMERS = ["setTimeout", "clearTimeout", "setInterval", "clearInterval"];

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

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

describe.each([
  ["the default", undefined],
  ["the timers and Date", [...TIMERS, "Date"]],
  ["the timers", TIMERS],
  ["setTimeout alone", ["setTimeout"]],
])("with %s in toFake", (_name, toFake) => {
  const useFakeTimers = () => vi.useFakeTimers({ now: DATE, ...(toFake && { toFake }) });

  test("steady clocks move with the timers, and not when the date is set", () => {
    useFakeTimers();
    const watch = stopwatch();
    vi.advanceTimersByTime(60);
    vi.setSystemTime(DATE - HOUR);
    vi.advanceTimersByTime(40);
    expect([watch.elapsedMs(), vi.getTimerCount()]).toEqual([100, 0]);
    expect(Math.abs(realtime.ms() - Date.now())).toBeLessThan(HOUR / 2);
  });

  test("a ticker gives ten ticks in ten periods, and leaves no timer", async () => {
    useFakeTimers();
    const [ticker, missed] = [ticks(100), []];
    const loop = (async () => {
      for await (const tick of ticker) missed.push(tick.missed);
    })();
    await vi.advanceTimersByTimeAsync(1000);
    await ticker.return();
    await loop;
    expect([missed, vi.getTimerCount()]).toEqual([Array(10).fill(0), 0]);
  });

  test("a tick that is overdue comes without another advance", async () => {
    useFakeTimers();
    const ticker = ticks(10);
    vi.advanceTimersByTime(25);
    expect((await ticker.next()).value).toMatchObject({ missed: 1 });
    expect(vi.getTimerCount()).toBe(0);
  });

  test("a blocking sleep advances the timers by its length", () => {
    useFakeTimers();
    const before = vi.getMockedSystemTime();
    sleepSync(50);
    expect(vi.getMockedSystemTime() - before).toBe(50);
  });
});

test("with only Date faked, steady clocks and waits are real, and a deadline follows Date", async () => {
  vi.useFakeTimers({ now: DATE, toFake: ["Date"] });
  const watch = stopwatch();
  sleepSync(5);
  await sleep(5);
  expect([Date.now(), realtime.ms()]).toEqual([DATE, DATE]);
  const waited = sleepUntil(new Date(DATE + HOUR));
  expect(vi.getTimerCount()).toBe(0);
  vi.advanceTimersByTime(HOUR);
  await waited;
  expect([watch.elapsedMs() >= 10, watch.elapsedMs() < HOUR, realtime.ms()]).toEqual([true, true, DATE + HOUR]);
});

test("a deadline is checked again when its timer fires, since Date can be real", () => {
  vi.useFakeTimers({ toFake: TIMERS });
  const signal = deadlineSignal(new Date(Date.now() + HOUR));
  vi.advanceTimersByTime(HOUR);
  expect([signal.aborted, vi.getTimerCount()]).toEqual([false, 1]);
});

test("a deadline that clearAllTimers has dropped stays so when the date is set", () => {
  vi.useFakeTimers({ now: DATE });
  const signal = deadlineSignal(new Date(DATE + HOUR));
  vi.clearAllTimers();
  vi.setSystemTime(DATE + 1);
  expect(vi.getTimerCount()).toBe(0);
  vi.advanceTimersByTime(HOUR);
  expect(signal.aborted).toBe(false);
});

test("waits on a date that was set leave no timer for a later test to count", async () => {
  vi.setSystemTime(DATE);
  const waited = sleepUntil(new Date(DATE + 5));
  vi.setSystemTime(DATE + 5);
  await waited;
  const pending = deadlineSignal(new Date(Date.UTC(2200, 0)));
  vi.useRealTimers();
  vi.useFakeTimers({ now: 0 });
  expect(vi.getTimerCount()).toBe(0);
  pending[Symbol.dispose]();
});

test("a ticker from earlier fake timers sets none among the next", () => {
  vi.useFakeTimers();
  const ticker = ticks(10);
  vi.useFakeTimers();
  ticker.next();
  expect(vi.getTimerCount()).toBe(0);
});

test("a stopwatch from before counts from the date that is set now", () => {
  const watch = stopwatch(realtime);
  for (const date of [DATE, DATE + HOUR]) {
    vi.setSystemTime(date);
    expect(watch.elapsedMs()).toBe(0);
    vi.useRealTimers();
  }
});

test("spies on Date.now and on the timers see nothing of ours, and are not followed", async () => {
  vi.useFakeTimers({ now: DATE });
  const spies = [vi.spyOn(globalThis, "setTimeout"), vi.spyOn(globalThis, "clearTimeout"), vi.spyOn(Date, "now")];
  spies[2].mockReturnValue(0);
  const waited = sleepUntil(new Date(DATE + 5));
  vi.advanceTimersByTime(5);
  await waited;
  expect([realtime.ms(), ...spies.map(({ mock }) => mock.calls.length)]).toEqual([DATE + 5, 0, 0, 0]);
});

test("time is real again afterwards", async () => {
  await sleep(1);
  await new Promise((resolve) => setTimeout(resolve, 1));
  expect(Math.abs(realtime.ms() - (performance.timeOrigin + performance.now()))).toBeLessThan(60_000);
});
