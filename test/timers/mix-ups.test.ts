import { describe, expect, test } from "bun:test";
import { boottime, monotonic, monotonicRaw, realtime, realtimeCoarse, tai } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { createFakeTime, fakeTime, withFakeTime } from "bun-clock/testing";
import { deadlineSignal, sleep, sleepSync, sleepUntil, sleepUntilSync, ticks, timeoutSignal } from "bun-clock/timers";
import { MS, thrownBy, track } from "../support/expect.ts";
import { testWith } from "../support/needs.ts";
import { inTimeNamespace, runFixture } from "../support/processes.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const DAY = 86_400_000;
const YEAR = 365 * DAY;

/** Each call that takes a deadline, as a promise that settles when the deadline has come. */
const UNTIL = {
  sleepUntil,
  sleepUntilSync: async (time, options) => sleepUntilSync(time, options),
  deadlineSignal: async (time, options) => sleep(DAY, { signal: deadlineSignal(time, options) }).catch(() => {}),
  async ticks(start, options) {
    await using ticker = ticks(1000, { start, ...options });
    await ticker.next();
  },
};

const DATES = [
  (ms) => Date.now() + ms,
  (ms) => realtime.ns() + BigInt(ms) * MS,
  (ms) => ({ sec: Math.floor((Date.now() + ms) / 1000), nsec: ((Date.now() + ms) % 1000) * 1e6 }),
];

const refusalOf = (promise) =>
  promise.then(
    () => "it was accepted",
    (error) => `${error.name} ${error.code} ${error.message}`,
  );

/** Far enough from boot that no small number can be a reading of monotonic. */
function fakeAfterAYear() {
  const time = fakeTime({ timers: false });
  time.advance(YEAR);
  return time;
}

describe.each(Object.entries(UNTIL))("%s", (_, until) => {
  test("takes a bare date in any form for a deadline on realtime", async () => {
    for (const dateIn of DATES) {
      const before = Date.now();
      await until(dateIn(5));
      expect(realtime.ms()).toBeGreaterThanOrEqual(before + 4);
      await withFakeTime(async () => {
        const start = Date.now();
        await until(dateIn(5000));
        expect(Date.now() - start).toBe(5000);
      });
    }
  });

  test("takes zero, less, and a recent date for past deadlines", async () => {
    using time = fakeTime();
    const start = time.monotonic.ns();
    for (const past of [0, -5, -1n, Date.now() - 364 * DAY, monotonic.ms() - 59_000]) await until(past);
    expect(time.monotonic.ns()).toBe(start);
  });

  test("refuses a reading that fits no clock, and says what it looks like", async () => {
    using _time = fakeAfterAYear();
    for (const [reading, cause] of [
      [monotonic.ms() + 7 * DAY + 1, "a duration in milliseconds, or a reading of performance.now()"],
      [monotonic.ns() + BigInt(8 * DAY) * MS, "a duration in nanoseconds, or a reading of process.hrtime"],
      [Date.now() - 366 * DAY, "a date from over a year ago"],
      [realtime.us() + 50_000, "microseconds since 1970"],
    ]) {
      const refusal = await refusalOf(until(reading));
      expect(refusal).toMatch(/^RangeError ERR_OUT_OF_RANGE .* \{ clock \}$/);
      expect(refusal).toContain(cause);
    }
  });

  test("refuses a date on a steady clock, and what is no date on a wall clock", async () => {
    using time = fakeTime();
    for (const clock of [monotonic, monotonicRaw, boottime, fastClock(monotonic), time.monotonic])
      for (const dateIn of DATES)
        expect(await refusalOf(until(dateIn(50), { clock }))).toMatch(/^RangeError .* use \{ clock: realtime \}/);
    for (const clock of [realtime, realtimeCoarse, tai]) {
      expect(await refusalOf(until(Date.now() / 1000 + 60, { clock }))).toMatch(/^RangeError .* seconds since 1970/);
      // About two seconds into a process, hrtime has as many nanoseconds as the date has seconds.
      expect(await refusalOf(until(BigInt(Date.now()) / 1000n, { clock }))).toMatch(/^RangeError .* process.hrtime/);
      expect(await refusalOf(until(60_000, { clock }))).toMatch(/^RangeError .* before 1980 .* a duration/);
    }
  });
});

test("a bare date follows a step of the wall clock, and a bare reading of monotonic does not", async () => {
  using time = fakeTime({ timers: false });
  const [dated, steady] = [Date.now() + DAY, monotonic.ms() + 7 * DAY - 1].map((at) => track(sleepUntil(at)));
  time.setRealtime(Date.now() + 8 * DAY);
  await time.advanceAsync(1);
  expect([dated.settled, steady.settled]).toEqual([true, false]);
  await time.advanceAsync(7 * DAY);
  expect(steady).toEqual({ settled: true });
});

test("a far date is a deadline, also under a fake that begins in 1970", () => {
  for (const now of [Date.now(), 0]) {
    using _time = fakeTime({ now });
    for (const far of [Date.UTC(2500, 0), Date.UTC(9999, 0), 8.64e15, Number.MAX_SAFE_INTEGER])
      expect(deadlineSignal(far).aborted).toBe(false);
  }
});

test("a reading of monotonic from early in the process stays a past deadline", async () => {
  const early = monotonic.ns();
  using _time = fakeAfterAYear();
  expect(await refusalOf(sleepUntil(early))).toBe("it was accepted");
});

test("a clock that is named is otherwise believed", () => {
  const time = createFakeTime();
  const pending = [
    [time.monotonic.ms() + YEAR, time.monotonic],
    [Number.MAX_SAFE_INTEGER, time.monotonic],
  ];
  const past = [
    [1, time.monotonic],
    [0, time.realtime],
    [Date.UTC(1981, 0), time.realtime],
    [new Date(5), time.realtime],
  ];
  for (const [at, clock] of [...pending, ...past]) sleepUntil(at, { clock });
  expect(time.pending).toBe(pending.length);
});

test("beside a fake's own clock, its date and the real one are both refused", () => {
  const time = createFakeTime({ now: new Date("2060-01-01") });
  for (const date of [time.realtime.ms(), Date.now()]) {
    expect(() => sleepUntilSync(date, { clock: time.monotonic })).toThrow(/looks like a date/);
    expect(() => sleepSync(date, { clock: time.monotonic })).toThrow(/looks like a date/);
  }
});

test("under a fake that begins in 1970, small numbers are both dates and durations", async () => {
  await withFakeTime(
    async () => {
      await sleepUntil(50, { clock: realtime });
      await sleep(Date.now() + 50);
      expect(Date.now()).toBe(150);
    },
    { now: 0 },
  );
});

test("a date as a duration is refused", async () => {
  for (const call of [sleep, sleepSync, timeoutSignal, ticks, (period) => ticks(period, { start: new Date() })])
    for (const date of [Date.now() + 50, realtime.ns(), Date.now() - 300 * DAY])
      expect(await refusalOf(Promise.try(call, date))).toMatch(/^RangeError ERR_OUT_OF_RANGE .* use sleepUntil/);
  using forever = timeoutSignal(Number.MAX_SAFE_INTEGER);
  expect(forever.aborted).toBe(false);
});

for (const uptime of [3600, 10 * 365 * 86_400])
  testWith("namespaces")(`the rules hold in real time, with ${uptime} s more of uptime`, async () => {
    const outcomes = await runFixture("bare-deadlines.ts", [], { prefix: inTimeNamespace(uptime, uptime) });
    expect(outcomes).toEqual({
      monotonic: "ended",
      date: "ended",
      performanceNow: expect.stringContaining("performance.now()"),
      hrtime: expect.stringContaining("process.hrtime"),
      duration: expect.stringContaining("a duration"),
      fetch: "TimeoutError",
    });
  });

test("any length of time is either taken or refused with a code", async () => {
  const huge = fc.tuple(fc.bigInt(), fc.bigInt(0n, 2000n)).map(([digits, shift]) => digits << shift);
  const times = fc.oneof(fc.double(), huge, fc.record({ epochNanoseconds: huge }));
  await fc.assert(
    fc.property(times, fc.boolean(), (length, isFake) => {
      const options = isFake ? { clock: createFakeTime().realtime } : {};
      for (const start of [
        () => timeoutSignal(length, options)[Symbol.dispose](),
        () => deadlineSignal(length, options)[Symbol.dispose](),
        () => ticks(length, options).return(),
        () => ticks(1, { ...options, start: length }).return(),
      ]) {
        try {
          start();
        } catch (error) {
          expect(error.code).toMatch(/^ERR_(OUT_OF_RANGE|INVALID_ARG_TYPE)$/);
        }
      }
    }),
  );
  expect(thrownBy(() => ticks(2n ** 1100n))).toMatchObject({ name: "RangeError", code: "ERR_OUT_OF_RANGE" });
});
