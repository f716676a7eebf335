// A double cannot hold every nanosecond of today's date, and the nearest one can be in the next millisecond.

import { expect, test } from "bun:test";
import { realtime, stopwatch } from "bun-clock";
import { createCounter, fastClock } from "bun-clock/counter";
import { createFakeTime, fakeTime } from "bun-clock/testing";
import { MS } from "../support/expect.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

/** Powers of two are where the gap between doubles changes. */
const wholeMs = (limit) =>
  fc.oneof(
    fc.bigInt(1n, 2n ** limit),
    fc.bigInt(0n, limit).map((power) => 2n ** power),
  );
const JUST_BEFORE = [3000n, 1001n, 1000n, 500n, 245n, 122n, 50n, 2n, 1n];

/** Moves time up to the millisecond `ms`, from 3 µs before it. */
function expectApproach(ms, advance, readers) {
  const seen = [...JUST_BEFORE, 0n].map((before, at) => {
    if (at > 0) advance(JUST_BEFORE[at - 1] - before);
    return readers.map((read) => read());
  });
  for (const at of readers.keys()) {
    const readings = seen.map((row) => row[at]);
    expect(readings).toEqual(readings.toSorted((a, b) => a - b));
    expect(readings.pop()).toBe(Number(ms));
    expect(readings.map(Math.floor)).toEqual(JUST_BEFORE.map(() => Number(ms) - 1));
  }
}

test("named and fast clocks stay in their millisecond under a fake", () => {
  using _time = fakeTime({ now: 1893456000000999950n });
  expect([realtime.ms(), fastClock(realtime).ms()].map(Math.floor)).toEqual([1893456000000, 1893456000000]);
});

test("at any date, before 1970 too, ms() reaches a millisecond exactly when the clock does", async () => {
  await fc.assert(
    fc.property(wholeMs(50n), fc.constantFrom(1n, -1n), (size, sign) => {
      const time = createFakeTime({ now: sign * size * MS - JUST_BEFORE[0] });
      expectApproach(sign * size, time.advance, [time.realtime.ms]);
    }),
    { numRuns: 500 },
  );
});

test("at any uptime, ms() of a clock that counts from boot reaches a millisecond exactly on time", async () => {
  const around97Days = fc.bigInt(2n ** 32n, 2n ** 36n);
  await fc.assert(
    fc.property(fc.oneof(wholeMs(44n), fc.noBias(around97Days)), (ms) => {
      const time = createFakeTime();
      const toGo = ms * MS - JUST_BEFORE[0] - time.monotonicCoarse.ns();
      fc.pre(toGo >= 0n);
      time.advance(toGo);
      expectApproach(ms, time.advance, [time.monotonicCoarse.ms]);
    }),
    { numRuns: 500 },
  );
});

test("a stopwatch and a counter reach a millisecond exactly on time, however long they have run", async () => {
  await fc.assert(
    fc.property(wholeMs(42n), (ms) => {
      using time = fakeTime({ now: 123_456_789n });
      const readers = [stopwatch(realtime).elapsedMs, createCounter().ms, createCounter({ ordered: true }).ms];
      time.advance(ms * MS - JUST_BEFORE[0]);
      expectApproach(ms, time.advance, readers);
    }),
  );
});

test("a real clock's ms() is never in a later millisecond than its next reading", () => {
  for (const clock of [realtime, fastClock(realtime)]) {
    let ahead = 0;
    for (let read = 0; read < 300_000; read++) if (Math.floor(clock.ms()) * 1000 > clock.us()) ahead++;
    expect(ahead).toBe(0);
  }
});

test("wholeMs() rounds towards the past at any date, before 1970 too", async () => {
  await fc.assert(
    fc.property(wholeMs(50n), fc.constantFrom(1n, -1n), fc.constantFrom(0n, 1n, 999_999n), (size, sign, rest) => {
      const time = createFakeTime({ now: sign * size * MS + rest });
      expect(time.realtime.wholeMs()).toBe(Number(sign * size));
    }),
    { numRuns: 500 },
  );
});

test("realtime.wholeMs() lies between two readings in nanoseconds, and goes into BigInt()", () => {
  const { wholeMs: now } = realtime;
  for (let read = 0; read < 2000; read++) {
    const [before, ms, after] = [realtime.ns() / MS, BigInt(now()), realtime.ns() / MS];
    expect(before <= ms && ms <= after).toBe(true);
  }
});
