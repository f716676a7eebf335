import { expect, jest, test } from "bun:test";
import { formatIso, realtime } from "bun-clock";
import { fakeTime, withFakeTime } from "bun-clock/testing";
import { runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const now = Date.UTC(2030, 0, 1, 12);

const zones = () => ({
  offset: new Date(now).getTimezoneOffset(),
  intl: new Intl.DateTimeFormat().resolvedOptions().timeZone,
  temporal: globalThis.Temporal?.Now.timeZoneId(),
  local: formatIso(new Date(now), { timeZone: "local" }),
  variable: process.env.TZ,
});

test("Date, Intl, Temporal and the local zone are in it until the fake ends", async () => {
  const before = zones();
  const inside = await withFakeTime(() => ({ ...zones(), hour: new Date().getHours() }), {
    now,
    timeZone: "Asia/Tokyo",
  });
  expect(inside).toEqual({
    offset: -540,
    intl: "Asia/Tokyo",
    temporal: before.temporal && "Asia/Tokyo",
    local: expect.stringMatching(/^2030-01-01T21:00:00.*\+09:00$/),
    variable: before.variable,
    hour: 21,
  });
  expect(zones()).toEqual(before);
});

test("toLocaleString and its kin follow each zone, in later fakes and in plain tests too", async () =>
  expect(await runFixture("locale-strings.ts")).toEqual([true, true, true, true]));

test("it ends with a body that throws", async () => {
  const before = zones();
  const failing = withFakeTime(() => Promise.reject(new Error("failed")), { timeZone: "America/Lima" });
  expect(await failing.catch(({ message }) => message)).toBe("failed");
  expect(zones()).toEqual(before);
});

test("a fake that is moved by hand crosses a change to summer time", () => {
  using time = fakeTime({ now: Date.UTC(2030, 2, 31, 0, 59), timeZone: "Europe/Berlin" });
  const hours = [new Date().getHours()];
  time.advance(60_000);
  expect([...hours, new Date().getHours()]).toEqual([1, 3]);
});

test.each([
  ["Mars/Olympus", RangeError],
  ["+05:30", RangeError],
  ["", RangeError],
  [9, TypeError],
  [null, TypeError],
])("%p is refused, and installs nothing", (timeZone, kind) => {
  const before = zones();
  expect(() => fakeTime({ timeZone, now: 0 })).toThrow(kind);
  expect([zones(), jest.isFakeTimers(), realtime.ms() > 0]).toEqual([before, false, true]);
});
