// What a clock gives out can be passed back in, also after a trip through JSON or to another thread.

import { expect, test } from "bun:test";
import { formatIso, monotonic, realtime, Timespec } from "bun-clock";
import { CLOCK_MONOTONIC, clock_nanosleep, TIMER_ABSTIME } from "bun-clock/posix";
import { createFakeTime } from "bun-clock/testing";
import { deadlineSignal, sleep, sleepUntil, sleepUntilSync, ticks } from "bun-clock/timers";
import { expectClockError, MS, thrownBy } from "../support/expect.ts";
import { testIf } from "../support/needs.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const FORMS = Object.entries({
  "a view": (ns) => Object.assign(new Timespec(new ArrayBuffer(16)), Timespec.fromNs(ns)),
  "a Timespec": Timespec.fromNs,
  JSON: (ns) => JSON.parse(JSON.stringify(Timespec.fromNs(ns))),
  structuredClone: (ns) => structuredClone(Timespec.fromNs(ns)),
});

test.each(FORMS)("formatIso takes %s", (_name, form) => {
  expect(formatIso(form(1_585_985_459_446_000_001n))).toBe("2020-04-04T07:30:59.446000001Z");
  expect(formatIso(form(-1n), 6)).toBe("1969-12-31T23:59:59.999999Z");
});

test("formatIso takes a Date, and refuses a number", () => {
  const date = new Date();
  expect(formatIso(date, 3)).toBe(date.toISOString());
  expect(() => formatIso(new Date(NaN))).toThrow(RangeError);
  for (const time of [date.getTime(), date.toISOString(), {}, null, undefined])
    expect(() => formatIso(time)).toThrow(/time must be nanoseconds \(a bigint\), \{ sec, nsec \}/);
});

testIf(globalThis.Temporal, "this Bun has no Temporal")("formatIso takes an Instant", () => {
  expect(formatIso(Temporal.Instant.from("2020-04-04T07:30:59.446000001Z"))).toBe("2020-04-04T07:30:59.446000001Z");
});

const WAITS = [
  sleepUntil,
  sleepUntilSync,
  (deadline, options) => sleep(1e9, { signal: deadlineSignal(deadline, options) }).catch(() => {}),
  async (start, options) => {
    for await (const _tick of ticks(1e9, { ...options, start })) break;
  },
];

test.each(FORMS)("%s is a deadline on the clock that is named, by default monotonic", async (_name, form) => {
  for (const [clock, options] of [[monotonic], [realtime, { clock: realtime }]]) {
    for (const wait of WAITS) {
      const deadline = clock.ns() + 2n * MS;
      await wait(form(deadline), options);
      expect(clock.ns()).toBeGreaterThanOrEqual(deadline);
    }
  }
  const deadline = monotonic.ns() + 2n * MS;
  clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, form(deadline));
  expect(monotonic.ns()).toBeGreaterThanOrEqual(deadline);
});

test.each(FORMS)("fake time starts at %s, and is set to it, to the nanosecond", (_name, form) => {
  const time = createFakeTime({ now: form(1_900_000_000_000_000_001n) });
  expect(time.realtime.ns()).toBe(1_900_000_000_000_000_001n);
  time.setRealtime(form(2_000_000_000_999_999_999n));
  expect(time.realtime.ns()).toBe(2_000_000_000_999_999_999n);
});

test("a bad field gets the usual error, which names it", () => {
  const nanosleep = (request) => clock_nanosleep(CLOCK_MONOTONIC, 0, request);
  const asTime = [formatIso, sleepUntilSync, deadlineSignal, (now) => createFakeTime({ now })];
  const expectRefused = (uses, time, code, field) => {
    for (const error of uses.map((use) => thrownBy(() => use(time))))
      expect([error.code, error.message]).toEqual([code, expect.stringMatching(new RegExp(`^${field} must`))]);
  };
  for (const field of ["sec", "nsec"]) {
    const withField = (value) => ({ sec: 0, nsec: 0, [field]: value });
    for (const value of ["1", 1n, null, undefined])
      expectRefused([...asTime, nanosleep], withField(value), "ERR_INVALID_ARG_TYPE", field);
    for (const value of [0.5, NaN, 2 ** 53])
      expectRefused([...asTime, nanosleep], withField(value), "ERR_OUT_OF_RANGE", field);
  }
  for (const nsec of [-1, 1e9]) {
    expectRefused(asTime, { sec: 0, nsec }, "ERR_OUT_OF_RANGE", "nsec");
    expectClockError(() => nanosleep({ sec: 0, nsec }), "EINVAL");
  }
});
