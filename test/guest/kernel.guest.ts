// What only the real kernel can show. The rest is in scenarios.guest.ts.

import "./guard.ts";
import { beforeEach, expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import {
  boottime,
  boottimeAlarm,
  isoFormatter,
  monotonic,
  processCpuClock,
  realtime,
  realtimeAlarm,
  realtimeCoarse,
  stopwatch,
  tai,
} from "bun-clock";
import {
  ADJ_ESTERROR,
  ADJ_MAXERROR,
  ADJ_MICRO,
  ADJ_NANO,
  ADJ_STATUS,
  CLOCK_REALTIME,
  clock_adjtime,
  clock_settime,
  STA_NANO,
  TIME_ERROR,
  TIME_OK,
} from "bun-clock/posix";
import { adjustClock, diagnose, setTime, syncStatus } from "bun-clock/system";
import { createFakeTime, fakeTime } from "bun-clock/testing";
import { sleep, sleepSync, sleepUntil, sleepUntilSync } from "bun-clock/timers";
import { TFD_TIMER_ABSTIME, TFD_TIMER_CANCEL_ON_SET, Timerfd } from "../../src/os/linux/timerfd.ts";
import { named } from "../../src/os/seam.ts";
import { expectBetween, expectClockError, expectEveryFormBetween, expectNear, MS, SECOND } from "../support/expect.ts";
import { BUN, output, run } from "../support/processes.ts";
import { cReading, cResolution } from "../support/witness.ts";
import { announceLeapSecond, HOUR, leapSecondBegins, resetClocks, START, suspend } from "./machine.ts";

beforeEach(resetClocks);

const child = async (action, options, flags = []) =>
  JSON.parse(await output([BUN, ...flags, "test/guest/child.ts", action], options));

test("REALTIME is set forwards, backwards, past 2038 and past 2106, and reads back in every form", () => {
  const iso = isoFormatter({ digits: 0 });
  for (const sec of [2n ** 31n + 5n, 1_000_000_000n, 2n ** 32n + 5n, 4_400_000_000n, 8_277_292_000n, 2n ** 31n - 1n]) {
    const [steady, boot] = [monotonic.ns(), boottime.ns()];
    setTime(realtime, sec * SECOND);
    const wall = realtime.ns();
    expectBetween(wall, sec * SECOND, sec * SECOND + monotonic.ns() - steady);
    for (const clock of [realtime, realtimeCoarse, realtimeAlarm, tai]) {
      expectEveryFormBetween(clock, () => cReading(clock.name));
      expectNear(clock.ns(), wall, 60n * SECOND);
    }
    expectNear(Date.parse(iso()), Number(sec) * 1000, 60_000);
    for (const moved of [monotonic.ns() - steady, boottime.ns() - boot]) expectBetween(moved, 0n, 60n * SECOND);
  }
});

test("a step that comes just before a timerfd's stream opens is a wake, not a failure", async () => {
  const { promise: woken, resolve } = Promise.withResolvers();
  const timer = new Timerfd(named.realtime, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, resolve);
  timer.set(START + 2n * HOUR);
  setTime(realtime, START + HOUR);
  timer.start();
  expect(await woken).toBeUndefined();
  timer.close();
});

test("setTime and clock_settime take a plain { sec, nsec }", () => {
  const ways = [(time) => setTime(realtime, time), (time) => clock_settime(CLOCK_REALTIME, time)];
  for (const [at, set] of ways.entries()) {
    const sec = 2_000_000_000 + at * 1_000_000;
    const wanted = BigInt(sec) * SECOND + 900_000_000n;
    set({ sec, nsec: 900_000_000 });
    expectBetween(cReading("CLOCK_REALTIME"), wanted, wanted + 60n * SECOND);
  }
});

test("setTime takes milliseconds, a Date and an Instant", () => {
  for (const [at, time] of [2e12, new Date(2.1e12), new Temporal.Instant(2_200_000_000_000n * MS)].entries()) {
    setTime(realtime, time);
    expectNear(Date.now(), 2e12 + at * 1e11, 60_000);
  }
});

test("a stopwatch on realtime gives a negative span after a step back", () => {
  const watch = stopwatch(realtime);
  adjustClock(realtime, { step: -HOUR });
  expectBetween(watch.elapsedMs(), -3_600_000, -3_540_000);
});

test("clock_adjtime returns a positive state without throwing, and errors keep their unit under STA_NANO", () => {
  expect(clock_adjtime(CLOCK_REALTIME).state).toBe(TIME_ERROR);
  for (const unit of [ADJ_NANO, ADJ_MICRO]) {
    const modes = ADJ_STATUS | ADJ_MAXERROR | ADJ_ESTERROR | unit;
    expect(clock_adjtime(CLOCK_REALTIME, { modes, status: 0, maxerror: 2000, esterror: 30 }).state).toBe(TIME_OK);
    const status = syncStatus();
    expect(status).toMatchObject({ synchronized: true, estimatedErrorNs: 30_000, leap: "none" });
    expectBetween(status.maxErrorNs, 2e6, 50e6);
    adjustClock(realtime, { step: 1n });
    expect(clock_adjtime(CLOCK_REALTIME).status & STA_NANO).toBe(unit === ADJ_NANO ? STA_NANO : 0);
  }
});

test("syncStatus follows a leap second, and a wait on TAI across it is not a second late", async () => {
  announceLeapSecond();
  clock_adjtime(CLOCK_REALTIME, { modes: ADJ_MAXERROR, maxerror: 0 });
  expect(syncStatus().leap).toBe("insert");
  const order = [];
  const waits = [
    sleepUntil(tai.ns() + 4500n * MS, { clock: tai }).then(() => order.push("tai")),
    sleep(5200).then(() => order.push("monotonic")),
  ];
  await leapSecondBegins();
  const [leap, inRepeatedSecond] = [syncStatus().leap, realtime.ns() < START + 12n * HOUR];
  if (inRepeatedSecond) expect(leap).toBe("inProgress");
  await Promise.all(waits);
  expect([order, syncStatus().leap]).toEqual([["tai", "monotonic"], "none"]);
});

test("both alarm clocks read as their twins, and can be waited on", async () => {
  for (const [alarm, twin] of [
    [realtimeAlarm, realtime],
    [boottimeAlarm, boottime],
  ]) {
    expectEveryFormBetween(alarm, () => cReading(twin.name));
    expect(alarm.resolution()).toBe(cResolution(alarm.name));
    const start = alarm.ns();
    await sleep(20, { clock: alarm });
    sleepSync(20, { clock: alarm });
    expect(alarm.ns() - start).toBeGreaterThanOrEqual(40n * MS);
  }
});

test("a boottimeAlarm wait wakes the suspended machine, and the doctor counts the time", async () => {
  const [boot, steady, suspendedBefore] = [boottime.ms(), monotonic.ms(), diagnose().suspendedMs];
  const wait = sleep(10_000, { clock: boottimeAlarm });
  suspend();
  await wait;
  const slept = -(monotonic.ms() - steady) + (boottime.ms() - boot);
  expect(slept).toBeGreaterThan(1000);
  expect(boottime.ms() - boot).toBeGreaterThanOrEqual(10_000);
  expectNear(diagnose().suspendedMs - suspendedBefore, slept, 500);
});

test("a blocking wait for a date follows a step; a relative one ignores it", async () => {
  const stepping = child("stepTwice");
  sleepUntilSync(new Date(Date.now() + 3_600_000));
  const start = monotonic.ms();
  sleepSync(4000, { clock: realtime });
  expect(monotonic.ms() - start).toBeGreaterThanOrEqual(4000);
  expect(await stepping).toBe("stepped");
});

test("without the capabilities, EPERM names them, and reading still works", async () => {
  const [set, adjust, alarm, status] = await child("unprivileged");
  for (const error of [set, adjust]) expect(error).toMatch(/^EPERM.*CAP_SYS_TIME/);
  expect([alarm, status]).toEqual([expect.stringMatching(/^EPERM.*CAP_WAKE_ALARM/), "ok"]);
  expectClockError(() => setTime(processCpuClock(0), 1), "EPERM", /nobody may set/);
});

test("a filter that kills refuses an adjustment and ends a setting; one that allows adjusts just once", async () => {
  const under = (filter, action) => ["/built/sandbox", filter, BUN, "test/guest/child.ts", action];
  expect(await output(under("kill", "step"))).toMatch(/^"EPERM.*SystemCallFilter/);
  const SIGSYS = 31;
  expect((await run(under("kill", "setEachWay"))).status).toBe(128 + SIGSYS);
  expectBetween(realtime.ns(), START, START + HOUR);
  expect(await output(under("allow", "step"))).toBe('"ok"\n');
  expectBetween(realtime.ns(), START + 2n * HOUR, START + 3n * HOUR);
});

test("ENOTSUP from a driver is explained", async () => {
  expect(await child("setDevice", { env: { LD_PRELOAD: "/built/unsupported" } })).toMatch(
    /^ENOTSUP.*driver does not support/,
  );
});

test("the macOS back end passes a setting on only for the wall clock", async () => {
  const env = { AS_PLATFORM: "darwin", DARWIN_STAND_IN: "/built/darwin" };
  const errors = await child("setEachWay", { env }, ["--preload", "./test/support/as-platform.ts"]);
  expect(errors.map((error) => error.split(":")[0])).toEqual(["EPERM", "EINVAL", "ENOTSUP", "EINVAL"]);
  // The stand-in refuses every setting of the wall clock with EPERM, so the last one never reached it.
  expect([errors[0], errors[3]]).toEqual([expect.stringMatching(/needs root.*sudo$/), expect.stringContaining("nsec")]);
});

test("a process's clock stays dead when its pid is given to another", async () => {
  const first = Bun.spawn(["true"]);
  const clock = processCpuClock(first.pid);
  await first.exited;
  expect(clock.available).toBe(false);
  writeFileSync("/proc/sys/kernel/ns_last_pid", String(first.pid - 1));
  const second = Bun.spawn(["sleep", "60"]);
  expect([second.pid, clock.available, processCpuClock(second.pid).available]).toEqual([first.pid, false, true]);
  second.kill();
});

test("fake time, global or injected, never changes the real clock", () => {
  {
    using _time = fakeTime();
    setTime(realtime, START + HOUR);
    adjustClock(realtime, { step: HOUR, frequencyPpm: 100, taiOffset: 9, slew: 5 });
    expect(realtime.ns()).toBe(START + 2n * HOUR);
  }
  const injected = createFakeTime();
  setTime(injected.realtime, START + HOUR);
  expect(injected.realtime.ns()).toBe(START + HOUR);
  expectBetween(realtime.ns(), START, START + HOUR / 2n);
  expect(syncStatus()).toMatchObject({ frequencyPpm: 0, taiOffset: 0 });
});
