// The rules of fake time, on clocks that are injected. Setting them through bun-clock/system is in test/guest.

import { expect, test } from "bun:test";
import { isoFormatter, realtime, stopwatch } from "bun-clock";
import { createFakeTime } from "bun-clock/testing";
import { clockSteps, sleep, sleepSync, sleepUntil, sleepUntilSync, ticks } from "bun-clock/timers";
import { expectEveryFormBetween, MS, nextTurn, SECOND, track } from "../support/expect.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const WALL = ["realtime", "realtimeCoarse", "realtimeAlarm"];
const STEADY = ["monotonic", "monotonicCoarse", "monotonicRaw"];
const BOOT = ["boottime", "boottimeAlarm"];
const CPU = ["processCpu", "threadCpu"];
const ALL = [...WALL, "tai", ...STEADY, ...BOOT, ...CPU];

const all = (keys, value) => Object.fromEntries(keys.map((key) => [key, value]));

/** How far each clock that moved has moved. */
function movement(time, change) {
  const before = ALL.map((key) => time[key].ns());
  change();
  return Object.fromEntries(ALL.map((key, at) => [key, time[key].ns() - before[at]]).filter(([, ns]) => ns !== 0n));
}

test.concurrent("it starts frozen, at fixed values that differ, and touches nothing global", async () => {
  const time = createFakeTime();
  await Bun.sleep(2);
  const starts = {
    ...all(WALL, 1_893_456_000n),
    tai: 1_893_456_037n,
    ...all(STEADY, 1000n),
    monotonicRaw: 2000n,
    ...all(BOOT, 5000n),
    processCpu: 200n,
    threadCpu: 100n,
  };
  for (const key of ALL) expectEveryFormBetween(time[key], () => starts[key] * SECOND);
  expect(realtime.ms()).not.toBe(time.realtime.ms());
  expect(Date.now()).not.toBe(time.realtime.ms());
});

test.concurrent("now takes any point in time", () => {
  for (const now of [new Date(-1500), -1500, -1500n * MS, { epochNanoseconds: -1500n * MS }]) {
    expect(isoFormatter({ clock: createFakeTime({ now }).realtime })()).toBe("1969-12-31T23:59:58.500Z");
  }
});

test.concurrent("each operation moves the clocks that it should, and no others", () => {
  const time = createFakeTime({ now: 0 });
  expect(movement(time, () => time.advance(0.000001))).toEqual(all([...WALL, "tai", ...STEADY, ...BOOT], 1n));
  expect(movement(time, () => time.setRealtime(-9n))).toEqual(all([...WALL, "tai"], -10n));
  expect(movement(time, () => time.suspend(7n))).toEqual(all([...WALL, "tai", ...BOOT], 7n));
  expect(movement(time, () => time.leapSecond())).toEqual(all(WALL, -SECOND));
  expect(movement(time, () => time.consumeCpu(3))).toEqual(all(CPU, 3n * MS));
  expect(movement(time, () => time.slew(-100))).toEqual({});
  const inSmallSteps = () => Array.from({ length: 1000 }, () => time.advance(1000n));
  expect(movement(time, inSmallSteps)).toEqual({
    ...all([...WALL, "tai", ...STEADY, ...BOOT], 999_900n),
    monotonicRaw: MS,
  });
});

test.concurrent("with a tick, coarse clocks move in steps, and a wait on one ends on a tick", async () => {
  const time = createFakeTime({ tick: 4 });
  const [fine, coarse] = [stopwatch(time.monotonic), stopwatch(time.realtimeCoarse)];
  const woken = sleep(5, { clock: time.monotonicCoarse }).then(fine.elapsedMs);
  await time.advanceAsync(11);
  expect([await woken, coarse.elapsedMs(), time.monotonicCoarse.resolution(), time.monotonic.resolution()]).toEqual([
    8,
    8,
    4n * MS,
    1n,
  ]);
});

test.concurrent("a duration on a coarse clock is not cut short by that clock's lag", () => {
  const time = createFakeTime({ tick: 4 });
  time.advance(3);
  const { elapsedMs } = stopwatch(time.monotonic);
  sleepSync(4, { clock: time.monotonicCoarse });
  expect(elapsedMs()).toBe(5);
});

test.concurrent("advance settles due waits in order, across clocks, to the nanosecond", async () => {
  const time = createFakeTime();
  const order = [];
  for (const [key, ms] of Object.entries({ tai: 4, boottime: 1, monotonicRaw: 3, realtimeAlarm: 5, monotonic: 2 })) {
    sleepUntil(time[key].ns() + BigInt(ms) * MS, { clock: time[key] }).then(() => order.push(ms));
  }
  time.advance(5n * MS - 1n);
  await nextTurn();
  expect(order).toEqual([1, 2, 3, 4]);
  time.advance(1n);
  await nextTurn();
  expect(order).toEqual([1, 2, 3, 4, 5]);
});

test.concurrent("advanceAsync unfolds chained sleeps and ticks, each at its deadline", async () => {
  const time = createFakeTime();
  const options = { clock: time.monotonic };
  const { elapsedMs } = stopwatch(time.monotonic);
  const seen = [];
  (async () => {
    for await (const { missed } of ticks(10, options)) {
      if (seen.push([elapsedMs(), missed]) === 2) await sleep(25, options);
    }
  })();
  await time.advanceAsync(55);
  expect(seen).toEqual([
    [10, 0],
    [20, 0],
    [45, 1],
    [50, 0],
  ]);
  time.advance(30);
  await nextTurn();
  expect(seen.slice(4)).toEqual([[85, 2]]);
});

test.concurrent("clockSteps yields each step exactly, and no suspend", async () => {
  const time = createFakeTime({ now: 0 });
  const steps = clockSteps({ clock: time.realtime });
  time.setRealtime(5n);
  time.suspend(1000);
  time.leapSecond();
  expect([(await steps.next()).value, (await steps.next()).value]).toEqual([{ deltaNs: 5n }, { deltaNs: -SECOND }]);
});

test.concurrent("a blocking sleep advances time", () => {
  const time = createFakeTime({ now: 0 });
  sleepSync(3_600_000, { clock: time.boottime, spin: 1 });
  sleepUntilSync(new Date(7_200_000), { clock: time.realtime });
  expect([time.realtime.ms(), time.monotonic.ms()]).toEqual([7_200_000, 8_200_000]);
});

test.concurrent("bad input is refused and moves nothing", async () => {
  const time = createFakeTime();
  const moved = movement(time, () => {
    for (const move of [time.advance, time.suspend, time.consumeCpu]) {
      for (const duration of [-1, -1n, -1e-9, NaN, Infinity]) expect(() => move(duration)).toThrow(RangeError);
      expect(() => move("1")).toThrow(TypeError);
    }
    for (const ppm of [NaN, -1e6]) expect(() => time.slew(ppm)).toThrow(RangeError);
    expect(() => time.setRealtime(new Date(NaN))).toThrow(RangeError);
  });
  expect(moved).toEqual({});
  await expect(time.advanceAsync(-1)).rejects.toThrow(RangeError);
  expect(() => createFakeTime({ tick: 0 })).toThrow(RangeError);
  expect(() => createFakeTime({ now: "2030-01-01" })).toThrow(TypeError);
  time.restore();
  expect(() => time.advance(1)).toThrow(/restored/);
});

test("over random operations, monotonic clocks never go back, and a wait fires when it is due and only then", async () => {
  const span = fc.bigInt(0n, 3n * SECOND);
  const waitable = fc.constantFrom(...WALL, "tai", ...STEADY, ...BOOT);
  const operation = fc.oneof(
    fc.tuple(fc.constantFrom("advance", "advanceAsync", "suspend", "consumeCpu"), span),
    fc.tuple(fc.constant("step"), fc.bigInt(-3n * SECOND, 3n * SECOND)),
    fc.tuple(fc.constant("leapSecond")),
    fc.tuple(fc.constant("slew"), fc.double({ min: -500_000, max: 500_000, noNaN: true })),
    fc.tuple(fc.constantFrom("wait", "wait", "block"), span, waitable),
  );
  const property = fc.property(
    fc.option(fc.bigInt(1n, 10n * MS), { nil: undefined }),
    fc.array(operation, { maxLength: 40, size: "max" }),
    async (tick, operations) => {
      using time = createFakeTime({ tick });
      const waits = [];
      const deadlineOn = (key, ns) => [time[key].ns() + ns, { clock: time[key] }];
      const actions = {
        ...time,
        step: (ns) => time.setRealtime(time.realtime.ns() + ns),
        block: (ns, key) => sleepUntilSync(...deadlineOn(key, ns)),
        wait(ns, key) {
          const [deadline, options] = deadlineOn(key, ns);
          const wait = { key, deadline, fired: 0, wasDue: false };
          sleepUntil(deadline, options).then(() => wait.fired++);
          waits.push(wait);
        },
      };
      for (const [name, ...args] of operations) {
        const before = ALL.map((key) => time[key].ns());
        await actions[name](...args);
        await nextTurn();
        expect(ALL.filter((key, at) => ![...WALL, "tai"].includes(key) && time[key].ns() < before[at])).toEqual([]);
        for (const wait of waits) wait.wasDue ||= time[wait.key].ns() >= wait.deadline;
        expect(waits.filter(({ fired, wasDue }) => fired !== Number(wasDue))).toEqual([]);
      }
    },
  );
  await fc.assert(property);
});

test.concurrent("two fakes do not disturb each other", async () => {
  const [one, other] = [createFakeTime(), createFakeTime()];
  const waits = [one, other].map((time) => track(sleep(5, { clock: time.monotonic })));
  await one.advanceAsync(5);
  expect(waits.map(({ settled }) => settled)).toEqual([true, false]);
});
