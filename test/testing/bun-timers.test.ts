// Bun's fake timers on our fake time, beside other people's use of fakes.

import { afterEach, expect, jest, test, vi } from "bun:test";
import { AsyncLocalStorage } from "node:async_hooks";
import { install } from "@sinonjs/fake-timers";
import { realtime, stopwatch } from "bun-clock";
import { fakeTime, restoreTime, withFakeTime } from "bun-clock/testing";
import { sleep, sleepSync } from "bun-clock/timers";
import { nextTurn, track } from "../support/expect.ts";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();
afterEach(restoreTime);

// As lodash does when it is loaded.
const capturedClear = clearTimeout;
const capturedSleep = Bun.sleep;
const loadedAt = Date.now();

function start() {
  const time = fakeTime({ timers: true, now: 1000 });
  const now = stopwatch().elapsedMs;
  const seen = [];
  const performanceStart = performance.now();
  const performanceMs = () => performance.now() - performanceStart;
  return { time, now, performanceMs, seen, note: (name) => () => seen.push(`${name} ${now()}`) };
}

test.each([
  ["Bun.sleep(0)", () => Bun.sleep(0)],
  ["Bun.sleep(0.5)", () => Bun.sleep(0.5)],
  ["a captured Bun.sleep(0)", () => capturedSleep(0)],
  ["setTimeout(f, 0)", () => new Promise((resolve) => setTimeout(resolve, 0))],
])("a poll with %s ends after a few rounds", async (_name, poll) => {
  const { time, now } = start();
  const ready = track(Bun.sleep(3));
  let polls = 0;
  const polling = (async () => {
    for (; !ready.settled; polls++) await poll();
  })().then(now);
  await time.advanceAsync(5);
  expect([(await polling) <= 4, polls <= 12, now()]).toEqual([true, true, 5]);
});

test("a blocking sleep holds timers back, while every clock moves", async () => {
  const { time, performanceMs, seen, note } = start();
  setTimeout(note("timeout"), 5);
  setInterval(note("interval"), 3);
  AbortSignal.timeout(6).onabort = note("signal");
  sleepSync(10);
  setTimeout(note("later"), 1);
  note("sleeper")();
  expect([performanceMs(), Date.now(), time.pending]).toEqual([10, 1010, 4]);
  await time.advanceAsync(3);
  expect(seen).toEqual(["sleeper 10", "interval 10", "timeout 10", "signal 10", "later 11", "interval 13"]);
  expect(time.pending).toBe(1);
});

test("a timer that was held back can still be cleared or refreshed, before or after it runs", async () => {
  const { time, seen, note } = start();
  const timers = Object.fromEntries(
    ["cleared", "closed", "refreshed", "again"].map((name) => [name, setTimeout(note(name), 5)]),
  );
  sleepSync(10);
  capturedClear(timers.cleared);
  timers.closed.close();
  timers.refreshed.refresh();
  await time.advanceAsync(2);
  timers.again.refresh();
  await time.runAll();
  expect(seen).toEqual(["again 10", "refreshed 15", "again 17"]);
});

test("a blocking sleep inside a callback makes the timers behind it late", async () => {
  const { time, now, performanceMs, seen, note } = start();
  setTimeout(() => note("sleeper")(sleepSync(10)), 1);
  setTimeout(note("twin"), 1);
  setTimeout(note("next"), 5);
  await time.advanceAsync(20);
  expect([seen, now(), performanceMs()]).toEqual([["sleeper 11", "twin 11", "next 11"], 20, 20]);
});

test("waits and timers of one instant run in the order they were made, each with its microtasks", async () => {
  for (const advance of ["advance", "advanceAsync"]) {
    const { time, seen, note } = start();
    const chain = (name, wait) => wait.then(() => {}).then(note(name));
    chain(
      "a",
      sleep(5).then(() => capturedClear(doomed)),
    );
    const doomed = setTimeout(note("doomed"), 5);
    chain("b", Bun.sleep(5));
    setTimeout(note("c"), 5);
    chain("d", sleep(5));
    setTimeout(note("e"), 5);
    chain("f", sleep(5));
    await time[advance](5);
    expect(seen.join()).toBe("a 5,b 5,c 5,d 5,e 5,f 5");
    time.restore();
  }
});

test("a callback keeps its arguments, this and async context, and what it throws ends the advance", async () => {
  const { time } = start();
  const storage = new AsyncLocalStorage();
  const called = jest.fn(() => storage.getStore());
  const timer = storage.run("store", () => setTimeout(called, 1, "one", 2));
  setTimeout(() => {
    throw new Error("from a timer");
  }, 2);
  expect(await time.advanceAsync(5).catch(({ message }) => message)).toBe("from a timer");
  expect([called.mock.calls, called.mock.contexts[0] === timer, called.mock.results[0].value]).toEqual([
    [["one", 2]],
    true,
    "store",
  ]);
});

test("Bun.sleep takes a date on the fake clock", async () => {
  const { time, now } = start();
  expect(await time.run(Bun.sleep(new Date(61_000)).then(now))).toBe(60_000);
});

testIf(!IS_BEFORE_BUN_14, "Bun 1.3 can spin once its fake clock has passed the uptime").each([
  ["Bun.sleep", (ms) => Bun.sleep(ms)],
  ["Bun.sleep with a date", (ms) => Bun.sleep(new Date(Date.now() + ms))],
  ["AbortSignal.timeout", (ms) => new Promise((resolve) => AbortSignal.timeout(ms).addEventListener("abort", resolve))],
])("%s waits longer than the 24.8 days that setTimeout can", async (_name, wait) => {
  for (const days of [30, 400]) {
    const { time, now } = start();
    const forever = track(Bun.sleep(Infinity));
    expect([await time.run(wait(days * 86_400_000).then(now)), forever.settled]).toEqual([days * 86_400_000, false]);
    time.restore();
  }
});

test.each([
  ["jest.useFakeTimers", () => jest.useFakeTimers()],
  ["vi.useFakeTimers", () => vi.useFakeTimers({ now: 5 })],
  ["off and on again", () => jest.useRealTimers().useFakeTimers()],
])("Bun's fakes can be started anew under a fake: %s", (_name, restart) => {
  const { time, seen, note } = start();
  time.advance(5000);
  restart();
  expect([Date.now(), realtime.ms()]).toEqual([6000, 6000]);
  setTimeout(note("timeout"), 1000);
  time.advance(10);
  expect(seen).toEqual([]);
  jest.advanceTimersByTime(6000);
  expect([seen, realtime.ms()]).toEqual([["timeout 6000"], 12_010]);
});

test("with Bun's fakes switched off under it, our waits go on", async () => {
  const { time, now } = start();
  jest.useRealTimers();
  await Bun.sleep(2);
  expect(await time.run(sleep(50).then(now))).toBe(50);
});

test.each([
  ["jest", () => jest.useRealTimers()],
  ["vi", () => vi.useRealTimers()],
  ["a captured function", jest.useRealTimers],
])("with Bun's fakes switched off by %s, Date is as real as the timers", (_name, switchOff) =>
  withFakeTime(async () => {
    const fakeStart = Date.now();
    switchOff();
    await sleep(3_600_000);
    const start = Date.now();
    await new Promise((resolve) => setTimeout(resolve, 20));
    expect(Date.now() - start).toBeGreaterThanOrEqual(10);
    expect(Math.abs(start - loadedAt)).toBeLessThan(600_000);
    jest.useFakeTimers();
    expect(Date.now()).toBe(fakeStart + 3_600_000);
  }),
);

test.each(["before", "after"])("it works with Sinon installed %s it, and each moves its own timers", async (when) => {
  const globals = () => [
    setTimeout,
    setInterval,
    setImmediate,
    Date,
    Bun.sleep,
    AbortSignal.timeout,
    jest.useFakeTimers,
  ];
  const before = globals();
  const first = when === "before" && install();
  const { time, now } = start();
  const sinon = first || install();
  const fired = jest.fn();
  sinon.setTimeout(fired, 5);
  const woken = Promise.all([sleep(10).then(now), Bun.sleep(20).then(now)]);
  sinon.tick(1);
  await time.advanceAsync(15);
  expect([await time.run(woken), fired.mock.calls.length]).toEqual([[10, 20], 0]);
  if (first) time.restore();
  sinon.uninstall();
  time.restore();
  expect(globals().map((now, at) => now === before[at])).not.toContain(false);
  await Bun.sleep(1).then(nextTurn);
  expect(Math.abs(Date.now() - realtime.ms())).toBeLessThan(600_000);
});

test("performance.timeOrigin stays, so a step of the date shows as drift", () => {
  const { timeOrigin } = performance;
  const { time } = start();
  const drift = () => Date.now() - (performance.timeOrigin + performance.now());
  const drifts = [() => time.advance(500), () => time.suspend(60_000), () => time.setRealtime(1500)].map((change) => {
    change();
    return drift();
  });
  expect(drifts).toEqual([0, 60_000, 0]);
  time.leapSecond();
  time.advance(86_400_000);
  expect(drift()).toBe(-1000);
  time.restore();
  expect(performance.timeOrigin).toBeCloseTo(timeOrigin, 0);
});

test("a date that was set to the present stays set after a fake", async () => {
  const date = Date.now();
  jest.setSystemTime(date);
  await withFakeTime(() => Bun.sleep(5));
  await Bun.sleep(20);
  const after = Date.now();
  jest.setSystemTime();
  expect(after).toBe(date);
});
