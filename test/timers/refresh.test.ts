import { expect, test } from "bun:test";
import { clocks, monotonic } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { createFakeTime, fakeTime } from "bun-clock/testing";
import { deadlineSignal, sleep, sleepSync, timeoutSignal } from "bun-clock/timers";
import { createClock } from "../../src/clock/clock.ts";
import { named, platform } from "../../src/os/seam.ts";
import { MS } from "../support/expect.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

/** A signal holds no process, so this waits beside it. */
const aborted = (signal) => sleep(1e9, { signal }).catch(() => signal.reason.name);

test("the duration starts again on every clock, even when the first deadline has passed unnoticed", async () => {
  const waitable = clocks.filter(({ available, name }) => available && !/CPU|ALARM/.test(name));
  for (const clock of [...waitable, fastClock(monotonic)]) {
    for (const blockedMs of [2, 30]) {
      const signal = timeoutSignal(5, { clock });
      sleepSync(blockedMs);
      // A duration on the wall clock is measured on a finer one.
      const measure = /REALTIME|TAI/.test(clock.name) ? monotonic : clock;
      const start = measure.ns();
      expect(signal.refresh()).toBe(signal);
      expect(await aborted(signal)).toBe("TimeoutError");
      expect(measure.ns() - start).toBeGreaterThanOrEqual(5n * MS);
    }
  }
});

test("refreshed signals abort in the order of their new deadlines", async () => {
  const order = [];
  const signals = Array.from({ length: 50 }, () => timeoutSignal(5));
  for (const [at, signal] of signals.entries()) signal.addEventListener("abort", () => order.push(at));
  const refreshed = signals.map((_, at) => (at * 7) % 50);
  for (const at of refreshed) signals[at].refresh();
  await Promise.all(signals.map(aborted));
  expect(order).toEqual(refreshed);
});

test("it does nothing once aborted or disposed, or for a duration of zero", async () => {
  const [ended, disposed, zero] = [timeoutSignal(1), timeoutSignal(1), timeoutSignal(0)];
  ended.addEventListener("abort", ended.refresh);
  disposed[Symbol.dispose]();
  for (const { refresh } of [disposed, zero]) refresh();
  await aborted(ended);
  ended.refresh();
  await sleep(5);
  expect([ended.aborted, disposed.aborted, zero.aborted]).toEqual([true, false, true]);
  using deadline = deadlineSignal(0);
  expect(deadline.refresh).toBeUndefined();
});

test("it does not set the system's timer again", () => {
  const arms = [];
  const kernel = {
    ...platform,
    createAlarm: () => ({ arm: (time) => arms.push(time), keepAlive() {}, close() {} }),
  };
  using signal = timeoutSignal(1000, { clock: createClock(named.monotonic, () => kernel) });
  for (let chunk = 0; chunk < 1000; chunk++) signal.refresh();
  expect(arms).toHaveLength(1);
});

test("on fake time it moves the one pending wait, to the nanosecond", async () => {
  const time = createFakeTime();
  const signal = timeoutSignal(10n * MS + 1n, { clock: time.boottime });
  for (let chunk = 0; chunk < 5; chunk++) {
    time.advance(10);
    signal.refresh();
  }
  const start = time.boottime.ns();
  expect([signal.aborted, time.pending]).toEqual([false, 1]);
  await time.advanceToNext();
  expect([signal.aborted, time.boottime.ns() - start]).toEqual([true, 10n * MS + 1n]);
});

test("a signal stays on the time that it began on, real or fake", async () => {
  const real = timeoutSignal(5);
  const time = fakeTime();
  const fake = timeoutSignal(5);
  real.refresh();
  time.advance(4);
  time.restore();
  fake.refresh();
  expect(await aborted(real)).toBe("TimeoutError");
  await sleep(10);
  expect(fake.aborted).toBe(false);
});
