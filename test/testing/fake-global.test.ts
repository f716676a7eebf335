import { expect, jest, setSystemTime, test } from "bun:test";
import {
  boottime,
  clocks,
  isoFormatter,
  monotonic,
  monotonicCoarse,
  realtime,
  realtimeCoarse,
  stopwatch,
  Timespec,
} from "bun-clock";
import { createCounter } from "bun-clock/counter";
import { CLOCK_REALTIME, clock_gettime, clock_nanosleep } from "bun-clock/posix";
import { syncStatus } from "bun-clock/system";
import { fakeTime } from "bun-clock/testing";
import { sleep, sleepSync, ticks } from "bun-clock/timers";
import { expectBetween, expectClockError, expectEveryFormBetween, MS, track } from "../support/expect.ts";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { fixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const NOW = Date.UTC(2001, 1, 3);
const isReal = (ms) => ms > Date.UTC(2020, 0);

test("it takes over every named clock, and the posix and system calls", () => {
  using time = fakeTime({ now: NOW });
  for (const clock of clocks) {
    const twin = Object.values(time).find(({ name }) => name === clock.name);
    expectEveryFormBetween(clock, twin.ns);
  }
  const out = new Timespec();
  clock_nanosleep(CLOCK_REALTIME, 0, Timespec.fromNs(5000n * MS));
  clock_gettime(CLOCK_REALTIME, out);
  expect(out.toNs()).toBe(BigInt(NOW + 5000) * MS);
  const { taiOffset } = syncStatus();
  time.slew(12.5);
  time.leapSecond();
  expect(syncStatus()).toMatchObject({ synchronized: true, frequencyPpm: 12.5, taiOffset: taiOffset + 1 });
});

test("methods that were detached and compiled earlier follow it in and out, and no cached value crosses", () => {
  const { ms, ns } = realtimeCoarse;
  const iso = isoFormatter({ clock: realtimeCoarse });
  const readAll = () => [ms(), Number(ns() / MS), Date.parse(iso())];
  for (let round = 0; round < 3; round++) {
    for (let call = 0; call < 200_000; call++) readAll();
    {
      using _time = fakeTime({ now: NOW + round });
      expect(readAll()).toEqual(Array(3).fill(NOW + round));
    }
    expect(readAll().map(isReal)).toEqual([true, true, true]);
  }
});

test("a stopwatch or counter from before counts fake time from zero, and afterwards real time from its own start", () => {
  const start = monotonic.ns();
  const counter = createCounter();
  const readers = [stopwatch().elapsedNs, stopwatch(realtime).elapsedNs, counter.ns, stopwatch(counter).elapsedNs];
  Bun.sleepSync(3);
  const born = [];
  {
    using time = fakeTime();
    time.advance(3_600_000);
    born.push(stopwatch().elapsedNs, createCounter().ns);
    time.advance(7n);
    expect(readers.map((read) => read())).toEqual(Array(4).fill(3600e9 + 7));
    expect(born.map((read) => read())).toEqual([7, 7]);
  }
  for (const read of readers) expectBetween(read(), 2.9e6, Number(monotonic.ns() - start) * 1.01);
  for (const read of born) expectBetween(read(), 0, Number(monotonic.ns() - start) * 1.01);
});

test("installing twice is an error that leaves the first in place", () => {
  using _time = fakeTime({ now: NOW });
  expectClockError(fakeTime, "EBUSY", /already installed/);
  expect([realtime.ms(), Date.now()]).toEqual([NOW, NOW]);
});

test("real time comes back when the test throws, and a late second restore disturbs nothing", () => {
  let first = null;
  expect(() => {
    using time = fakeTime({ now: NOW, timers: true });
    first = time;
    throw new Error("failed");
  }).toThrow("failed");
  expect([isReal(realtime.ms()), isReal(Date.now()), jest.isFakeTimers()]).toEqual([true, true, false]);
  using _time = fakeTime({ now: NOW });
  first.restore();
  expect(realtime.ms()).toBe(NOW);
});

test("fake waits, pending or just woken, reach neither real time nor the next fake", async () => {
  let rounds = 0;
  const waits = [];
  {
    using time = fakeTime();
    waits.push(track(sleep(5)), track(ticks(5).next()));
    (async () => {
      for (;;) {
        await sleep(1);
        rounds++;
      }
    })();
    time.advance(1);
  }
  await Bun.sleep(30);
  using next = fakeTime();
  await next.advanceAsync(1000);
  expect([rounds, ...waits.map(({ settled }) => settled)]).toEqual([1, false, false]);
});

test("a real wait that was pending stays real, and a Worker keeps real time", async () => {
  const start = performance.now();
  const real = sleep(30);
  using time = fakeTime({ now: NOW, timers: false });
  time.advance(3_600_000);
  await real;
  expect(performance.now() - start).toBeGreaterThanOrEqual(30);
  const worker = new Worker(fixture("worker.ts"));
  worker.postMessage("stamp");
  const { data } = await new Promise((resolve) => worker.addEventListener("message", resolve));
  worker.terminate();
  expect(data).not.toBe(monotonic.ns());
  time.restore();
  expect(data).toBeLessThan(monotonic.ns());
});

test("Date follows the fake wall clock, unless told not to, and goes back to what it was", () => {
  setSystemTime(new Date(12_345));
  {
    using time = fakeTime({ now: NOW });
    const changes = [
      () => time.advance(1.5),
      () => time.suspend(10),
      time.leapSecond,
      () => time.setRealtime(0),
      () => sleepSync(5),
    ];
    for (const change of changes) {
      change();
      expect(Date.now()).toBe(Math.floor(realtime.ms()));
    }
  }
  expect(Date.now()).toBe(12_345);
  setSystemTime();
  using _time = fakeTime({ now: NOW, date: false });
  expect(isReal(Date.now())).toBe(true);
});

for (const advance of ["advance", "advanceAsync"]) {
  test(`with timers, one ${advance} runs setTimeout and our waits in order, each at its own time`, async () => {
    using time = fakeTime({ timers: true });
    const { elapsedMs } = stopwatch(monotonicCoarse);
    const start = performance.now();
    const seen = [];
    const note = (name) => () => seen.push(`${name} ${elapsedMs()}`);
    setTimeout(note("timeout"), 10);
    setTimeout(() => sleep(0.5).then(note("sleep from timeout")), 11);
    sleep(5.25).then(() => setTimeout(note("timeout from sleep"), 2));
    sleep(10.5, { clock: boottime }).then(note("sleep"));
    setInterval(note("interval"), 15);
    setTimeout(note("twin"), 30);
    setTimeout(note("too late"), 31);
    await time[advance](30);
    expect(seen.slice(0, 5)).toEqual([
      "timeout from sleep 7.25",
      "timeout 10",
      "sleep 10.5",
      "sleep from timeout 11.5",
      "interval 15",
    ]);
    expect(seen.slice(5).toSorted()).toEqual(["interval 30", "twin 30"]);
    expect([elapsedMs(), performance.now() - start]).toEqual([30, 30]);
  });
}

test("with timers, setTimeout follows MONOTONIC: through a slew and for months, and not through a suspend or a step", () => {
  using time = fakeTime({ timers: true });
  const start = performance.now();
  const fired = jest.fn();
  setTimeout(fired, 1100);
  time.suspend(3_600_000);
  time.setRealtime(NOW);
  time.slew(100_000);
  time.advance(999);
  expect(fired).not.toHaveBeenCalled();
  time.advance(1);
  expect(fired).toHaveBeenCalledTimes(1);
  time.slew(0);
  time.advance(200 * 86_400_000);
  expect([performance.now() - start, Date.now() - NOW]).toEqual(Array(2).fill(200 * 86_400_000 + 1100));
});

testIf(!IS_BEFORE_BUN_14, "before Bun 1.4 the fake timers overwrite the date")(
  "a timer's callback sees the stepped date",
  () => {
    using time = fakeTime({ timers: true });
    let seen = 0;
    setTimeout(() => {
      seen = Date.now();
    }, 10);
    time.setRealtime(NOW);
    time.advance(20);
    expect(seen).toBe(NOW + 10);
  },
);

test("fake timers that were already on are joined, and left on", () => {
  jest.useFakeTimers();
  try {
    const fired = jest.fn();
    setTimeout(fired, 10);
    jest.advanceTimersByTime(4);
    {
      using time = fakeTime({ timers: true });
      const watch = stopwatch();
      jest.advanceTimersByTime(2);
      expect(watch.elapsedMs()).toBe(2);
      time.advance(4);
    }
    expect([fired.mock.calls.length, jest.isFakeTimers()]).toEqual([1, true]);
  } finally {
    jest.useRealTimers();
  }
});
