// One set of scenarios, run against the kernel and against fake time, to show that the fake behaves like it.

import "./guard.ts";
import { afterEach, beforeEach, describe, expect, test } from "bun:test";
import { boottime, clocks, monotonic, monotonicRaw, realtime, realtimeAlarm, realtimeCoarse, tai } from "bun-clock";
import {
  ADJ_FREQUENCY,
  ADJ_OFFSET_SS_READ,
  ADJ_TICK,
  CLOCK_REALTIME,
  clock_adjtime,
  clock_settime,
  STA_NANO,
  Timespec,
} from "bun-clock/posix";
import { adjustClock, clockOffset, setTime, syncStatus } from "bun-clock/system";
import { fakeTime } from "bun-clock/testing";
import { clockSteps, deadlineSignal, sleep, sleepUntil, ticks, timeoutSignal } from "bun-clock/timers";
import { expectBetween, expectClockError, expectNear, MS, SECOND, track } from "../support/expect.ts";
import { announceLeapSecond, HOUR, leapSecondBegins, pass, resetClocks, START, suspend } from "./machine.ts";

const WORLDS = {
  kernel: () => ({ pass, until: (wait) => wait, suspend, announceLeapSecond, leapSecondBegins, end() {} }),
  fake() {
    const time = fakeTime({ timers: false });
    return {
      pass: time.advanceAsync,
      until: (wait, ms) => time.advanceAsync(ms).then(() => wait),
      suspend: (seconds) => time.suspend(seconds * 1000),
      announceLeapSecond() {},
      leapSecondBegins: time.leapSecond,
      end: time.restore,
    };
  },
};

/** How far `clock` is ahead of `other`, from the tightest of many brackets, so that a stall does not count. */
function gap(clock, other = monotonic) {
  const brackets = Array.from({ length: 200 }, () => [other.ns(), clock.ns(), other.ns()]);
  const [before, ns, after] = brackets.reduce((best, next) => (next[2] - next[0] < best[2] - best[0] ? next : best));
  return ns - (before + after) / 2n;
}

const SLACK = 100_000n;

for (const [name, enter] of Object.entries(WORLDS)) {
  describe(name, () => {
    let world = null;
    let controller = null;
    const pending = (wait, time, clock) => track(wait(time, { clock, signal: controller.signal }));
    const step = (ns) => adjustClock(realtime, { step: ns });

    async function expectRate(ppm) {
      expect(syncStatus().frequencyPpm).toBe(ppm);
      const [start, before] = [monotonicRaw.ns(), gap(monotonic, monotonicRaw)];
      await world.pass(2000);
      expectNear((Number(gap(monotonic, monotonicRaw) - before) / Number(monotonicRaw.ns() - start)) * 1e6, ppm, 100);
    }

    beforeEach(() => {
      world = enter();
      controller = new AbortController();
      resetClocks();
    });

    afterEach(() => {
      controller.abort();
      world.end();
    });

    test("a step moves the wall clocks and TAI, and not MONOTONIC or BOOTTIME", () => {
      for (const ns of [HOUR, -2n * HOUR, -1500n * MS, -250n * MS]) {
        const gaps = () => [realtime, realtimeAlarm, tai, boottime].map((clock) => gap(clock));
        const [start, before] = [monotonic.ns(), gaps()];
        step(ns);
        for (const [at, after] of gaps().entries()) expectNear(after - before[at], at < 3 ? ns : 0n, SLACK);
        expectBetween(gap(realtimeCoarse, realtime), -50n * MS, SLACK);
        expectBetween(monotonic.ns() - start, 0n, HOUR / 2n);
      }
      expect(clock_adjtime(CLOCK_REALTIME).status & STA_NANO).toBe(0);
      expect(syncStatus()).toMatchObject({ synchronized: false, maxErrorNs: 16e9 });
    });

    test("clockOffset moves by just the size of a step, either way round", () => {
      for (const ns of [HOUR, -2n * HOUR, -250n * MS]) {
        const before = clockOffset(monotonic, realtime);
        step(ns);
        const [after, back] = [clockOffset(monotonic, realtime), clockOffset(realtime, monotonic)];
        expectNear(after.offsetNs - before.offsetNs, ns, BigInt(before.uncertaintyNs + after.uncertaintyNs));
        expectNear(-back.offsetNs - before.offsetNs, ns, BigInt(before.uncertaintyNs + back.uncertaintyNs));
        expectBetween(after.uncertaintyNs, 0, Number(10n * MS));
      }
    });

    test("a TAI offset puts TAI ahead", () => {
      adjustClock(realtime, { taiOffset: 37 });
      expectNear(gap(tai, realtime), 37n * SECOND, SLACK);
      expect(syncStatus().taiOffset).toBe(37);
    });

    test("a frequency change moves MONOTONIC against MONOTONIC_RAW", async () => {
      for (const ppm of [400, -400.5]) {
        adjustClock(realtime, { frequencyPpm: ppm });
        await expectRate(ppm);
      }
    });

    test("a rate that is split between tick and freq, as chrony does, is reported whole and replaced whole", async () => {
      const constants = { constant: 2, precision: 1, tolerance: 32_768_000, tick: 10_000 };
      expect(clock_adjtime(CLOCK_REALTIME)).toMatchObject(constants);
      clock_adjtime(CLOCK_REALTIME, { modes: ADJ_TICK | ADJ_FREQUENCY, tick: 10_001, freq: -20 * 65_536 });
      expect(syncStatus().frequencyPpm).toBe(80);
      expect(clock_adjtime(CLOCK_REALTIME, { modes: ADJ_TICK, tick: 10_010 }).freq).toBe(-20 * 65_536);
      await expectRate(980);
      expectClockError(() => clock_adjtime(CLOCK_REALTIME, { modes: ADJ_TICK, tick: 11_001 }), "EINVAL");
      adjustClock(realtime, { frequencyPpm: -30 });
      await expectRate(-30);
    });

    test("a slew moves the clock gradually, by just so much", async () => {
      const [wall, steady] = [gap(realtime, monotonicRaw), gap(realtime)];
      adjustClock(realtime, { slew: -0.8 });
      do await world.pass(500);
      while (clock_adjtime(CLOCK_REALTIME, { modes: ADJ_OFFSET_SS_READ }).offset !== 0);
      await world.pass(1500);
      expectNear(gap(realtime, monotonicRaw) - wall, -800_000n, SLACK);
      expectNear(gap(realtime) - steady, 0n, SLACK);
    });

    test("a leap second repeats on REALTIME and not on TAI, and is a step", async () => {
      world.announceLeapSecond();
      await using steps = clockSteps();
      const [wall, atomic] = [gap(realtime), gap(tai)];
      await world.leapSecondBegins();
      expectNear(gap(realtime) - wall, -SECOND, SLACK);
      expectNear(gap(tai) - atomic, 0n, SLACK);
      expectNear((await steps.next()).value.deltaNs, -SECOND, MS);
      expect(syncStatus().taiOffset).toBe(1);
    });

    test("a suspend counts on BOOTTIME and the wall clock, and not on MONOTONIC; nor is it a step", async () => {
      await using steps = clockSteps();
      const [boot, wall] = [gap(boottime), gap(realtime)];
      const start = monotonic.ns();
      const onBoottime = sleep(8000, { clock: boottime });
      const onMonotonic = sleep(8000).then(monotonic.ns);
      const firstToEnd = Promise.race([onBoottime.then(() => "boottime"), onMonotonic.then(() => "monotonic")]);
      const signals = [timeoutSignal(8000, { clock: boottime }), timeoutSignal(8000)];
      const firstToAbort = Promise.race(signals.map((signal, at) => sleep(1e9, { signal }).catch(() => at)));
      world.suspend(5);
      const slept = gap(boottime) - boot;
      expect(slept).toBeGreaterThan(SECOND);
      expectNear(gap(realtime) - wall, slept, SLACK);
      expect(await world.until(onMonotonic, 8000)).toBeGreaterThanOrEqual(start + 8n * SECOND);
      expect(await firstToEnd).toBe("boottime");
      expect(await firstToAbort).toBe(0);
      step(HOUR);
      expectNear((await steps.next()).value.deltaNs, HOUR, MS);
    });

    test("a step forwards fires absolute waits, and no relative one", async () => {
      const wall = [realtime, realtimeCoarse, realtimeAlarm, tai];
      const absolute = Promise.all(wall.map((clock) => sleepUntil(clock.ns() + HOUR, { clock })));
      const relative = [...wall, monotonic].map((clock) => pending(sleep, HOUR, clock));
      await world.pass(50);
      step(2n * HOUR);
      await absolute;
      await world.pass(100);
      expect(relative.filter(({ settled }) => settled)).toEqual([]);
    });

    test("a step back delays absolute waits, and no relative one", async () => {
      const wall = [realtime, realtimeCoarse, tai];
      const absolute = wall.map((clock) => pending(sleepUntil, clock.ns() + 3n * SECOND, clock));
      const relative = Promise.all(wall.map((clock) => sleep(3500, { clock })));
      step(-HOUR);
      await world.until(relative, 3500);
      expect(absolute.filter(({ settled }) => settled)).toEqual([]);
    });

    test("a started grid, and a deadline's signal, follow a step each way", async () => {
      const TEN_MINUTES = 600n * SECOND;
      await using grid = ticks(TEN_MINUTES, { start: START + TEN_MINUTES, clock: realtime });
      using signal = deadlineSignal(START + HOUR, { clock: realtime });
      const first = grid.next();
      step(HOUR + TEN_MINUTES / 2n);
      const { missed, dueNs } = (await first).value;
      await world.pass(50);
      expect([missed, dueNs, signal.aborted]).toEqual([5, START + HOUR, true]);
      // Back over three points, none of which comes again.
      const second = grid.next();
      const progress = track(second);
      for (const ns of [-3n * TEN_MINUTES, 3n * TEN_MINUTES]) {
        step(ns);
        await world.pass(100);
        expect(progress.settled).toBe(false);
      }
      step(TEN_MINUTES / 2n);
      expect([(await second).value.missed, (await second).value.dueNs]).toEqual([0, START + HOUR + TEN_MINUTES]);
    });

    test("clockSteps sees each step, with its size, for every watcher", async () => {
      await using one = clockSteps();
      await using other = clockSteps();
      for (const ns of [HOUR, -HOUR, 20n * MS, -20n * MS, 24n * 365n * HOUR]) {
        step(ns);
        for (const steps of [one, other]) expectNear((await steps.next()).value.deltaNs, ns, 2n * MS);
      }
    });

    test("refused settings say why, and change nothing", () => {
      const before = gap(realtime);
      const set =
        (sec, nsec, id = CLOCK_REALTIME) =>
        () =>
          clock_settime(id, Object.assign(new Timespec(), { sec, nsec }));
      expectClockError(set(2e9, 0, 99), "EINVAL", /no clock has this id/);
      expectClockError(set(-1, 0), "EINVAL", /sec must not be negative/);
      for (const nsec of [-1, 1e9, 2 ** 32]) expectClockError(set(2e9, nsec), "EINVAL", /nsec must be from 0/);
      expectClockError(set(1, 0), "EINVAL", /below CLOCK_MONOTONIC/);
      expectClockError(set(8_277_292_036, 0), "EINVAL", /past April 2232/);
      expectClockError(() => step(-START), "EINVAL", /below the time since boot/);
      for (const clock of clocks.filter((clock) => clock !== realtime)) {
        expectClockError(() => setTime(clock, START), "EINVAL", /cannot be set/);
        expectClockError(() => adjustClock(clock, { frequencyPpm: 1 }), "ENOTSUP", /cannot be adjusted/);
      }
      expectNear(gap(realtime), before, SLACK);
    });

    test("bad values are refused before the first change", () => {
      const before = gap(realtime);
      for (const time of [NaN, Infinity, new Date(NaN), 10n ** 40n])
        expect(() => setTime(realtime, time)).toThrow(RangeError);
      for (const time of ["2031-01-01", null, undefined, {}]) expect(() => setTime(realtime, time)).toThrow(TypeError);
      expect(() => setTime(0, START)).toThrow(TypeError);
      for (const bad of [
        { frequencyPpm: 501 },
        { frequencyPpm: NaN },
        { taiOffset: -1 },
        { taiOffset: 1.5 },
        { slew: NaN },
        { slew: 2n ** 64n },
      ]) {
        expect(() => adjustClock(realtime, { step: HOUR, ...bad })).toThrow(RangeError);
      }
      for (const bad of [{}, undefined, { step: "1" }, { step: HOUR, offset: 1 }])
        expect(() => adjustClock(realtime, bad)).toThrow(TypeError);
      for (const bad of [{ modes: 2 ** 32 + 2 }, { freq: NaN }])
        expect(() => clock_adjtime(CLOCK_REALTIME, bad)).toThrow(RangeError);
      for (const ts of [0, 8n, null, new Int32Array(4)])
        expect(() => clock_settime(CLOCK_REALTIME, ts)).toThrow(TypeError);
      expectNear(gap(realtime), before, SLACK);
    });
  });
}
