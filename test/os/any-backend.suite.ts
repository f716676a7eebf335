// What the macOS and portable back ends both promise.

import { expect, test } from "bun:test";
import {
  boottimeAlarm,
  clocks,
  getClock,
  isoFormatter,
  monotonic,
  openClock,
  processCpuClock,
  realtime,
  realtimeAlarm,
  stopwatch,
  tai,
  threadId,
} from "bun-clock";
import { createCounter } from "bun-clock/counter";
import { CLOCK_MONOTONIC, CLOCK_REALTIME, clock_getres, clock_nanosleep, fdToClockId, Timespec } from "bun-clock/posix";
import { diagnose, syncStatus } from "bun-clock/system";
import { fakeTime } from "bun-clock/testing";
import { clockSteps, sleep, sleepSync, sleepUntil, sleepUntilSync, ticks } from "bun-clock/timers";
import { expectBetween, expectClockError, expectEveryFormBetween, MS, track } from "../support/expect.ts";
import { BUN, fixture, output } from "../support/processes.ts";

const available = clocks.filter((clock) => clock.available);

test("every form of an available clock agrees", () => {
  for (const clock of available) {
    expectEveryFormBetween(clock, clock.ns);
    expect(clock.resolution()).toBeGreaterThan(0n);
    expect(getClock(clock.id).id).toBe(clock.id);
  }
  expect([getClock(CLOCK_REALTIME), getClock(CLOCK_MONOTONIC)].map(({ name }) => name)).toEqual([
    realtime.name,
    monotonic.name,
  ]);
  expect(clock_getres(CLOCK_MONOTONIC, null)).toBeUndefined();
  expectClockError(() => clock_getres(99, null), "EINVAL");
});

test("what is missing says so with ENOTSUP", () => {
  for (const clock of [tai, realtimeAlarm, boottimeAlarm]) {
    expect(clock.available).toBe(false);
    for (const use of [clock.ms, clock.ns, clock.resolution, () => sleepSync(1, { clock })])
      expectClockError(use, "ENOTSUP");
  }
  for (const use of [
    () => openClock("/dev/ptp0"),
    () => processCpuClock(1),
    () => fdToClockId(3),
    threadId,
    syncStatus,
  ]) {
    expectClockError(use, "ENOTSUP", /because/);
  }
});

test("formatters, the stopwatch and the counter work", () => {
  const before = Math.floor(realtime.ms());
  expectBetween(Date.parse(isoFormatter()()), before, realtime.ms());
  const [watch, counter] = [stopwatch(), createCounter()];
  sleepSync(2);
  expect(Math.min(watch.elapsedMs(), counter.ms())).toBeGreaterThanOrEqual(2);
  expect(counter).toMatchObject({ source: "monotonicRaw", reason: expect.stringContaining("only on Linux") });
});

test("waits are never early", async () => {
  for (const clock of available.filter(({ name }) => !name.includes("CPU"))) {
    for (const wait of [sleepUntil, sleepUntilSync]) {
      for (const ns of [1n, 250_000n, 3n * MS]) {
        const deadline = clock.ns() + ns;
        await wait(deadline, { clock });
        expect(clock.ns()).toBeGreaterThanOrEqual(deadline);
      }
    }
  }
  const start = monotonic.ms();
  await sleep(1.5, { clock: realtime });
  for await (const _tick of ticks(1.5)) break;
  clock_nanosleep(CLOCK_REALTIME, 0, Timespec.fromNs(2n * MS));
  expect(monotonic.ms() - start).toBeGreaterThanOrEqual(5);
});

test("a wait of years neither overflows nor outlives its signal", async () => {
  const controller = new AbortController();
  const waiting = track(sleep(1e12, { signal: controller.signal }));
  await Bun.sleep(20);
  expect(waiting.settled).toBe(false);
  controller.abort();
  await Bun.sleep(1);
  expect(waiting.error.name).toBe("AbortError");
});

test("a wait keeps the process alive unless it is unreferenced", async () => {
  const flags = process.env.AS_PLATFORM ? ["--preload", "./test/support/as-platform.ts"] : [];
  for (const scenario of ["mixed", "slowConsumer", "zeroLoop", "watching"])
    expect(await output([BUN, ...flags, fixture("lifetime.ts"), scenario])).toBe("woke\n");
});

test("clockSteps watches, and takes neither rounding nor a wait for a step", async () => {
  await using steps = clockSteps();
  const step = track(steps.next());
  await sleep(800);
  expect(step.settled).toBe(false);
});

test("fake time supplies every clock", async () => {
  using time = fakeTime({ now: 0, timers: true });
  const woken = sleep(1000, { clock: boottimeAlarm }).then(tai.ms);
  await time.advanceAsync(5000);
  expect([await woken, Date.now()]).toEqual([38_000, 5000]);
});

test("the doctor reports what it can", () => {
  const found = diagnose();
  expect(found.clocks.map((clock) => clock.available)).toEqual(clocks.map((clock) => clock.available));
  expect(found).toMatchObject({ sync: null, counter: { usable: false }, ptpDevices: [] });
});
