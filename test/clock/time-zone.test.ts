import { setTimeZone } from "bun:jsc";
import { expect, test } from "bun:test";
import { install } from "@sinonjs/fake-timers";
import { formatIso, isoFormatter } from "bun-clock";
import { createFakeTime, fakeTime } from "bun-clock/testing";
import { SECOND, thrownBy } from "../support/expect.ts";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { runFixture } from "../support/processes.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const withTemporal = testIf(globalThis.Temporal, "this Bun has no Temporal");
const ZONES = [...Intl.supportedValuesOf("timeZone"), "UTC", "-03:30", "+23:59", "-00:00", "+05", "us/pacific"];
const LIMIT_NS = 8_640_000_000_000n * SECOND;
const anyDigits = fc.constantFrom(0, 3, 6, 9);

const byTemporal = (ns, timeZone, digits = 9) =>
  new Temporal.Instant(ns).toString({ timeZone, fractionalSecondDigits: digits });

/** When the zone's offset changes, up to 2040. */
function transitionsOf(timeZone) {
  const found = [];
  let at = Temporal.Instant.from("1800-01-01T00:00Z").toZonedDateTimeISO(timeZone).getTimeZoneTransition("next");
  for (; at && at.year < 2040; at = at.getTimeZoneTransition("next")) found.push(at.epochNanoseconds);
  return found;
}

test.each([
  ["America/New_York", 1_793_512_800n * SECOND - 1n, "2026-11-01T01:59:59.999999999-04:00"],
  ["America/New_York", 1_793_512_800n * SECOND, "2026-11-01T01:00:00.000000000-05:00"],
  ["Asia/Kathmandu", 1_585_985_459_446_000_001n, "2020-04-04T13:15:59.446000001+05:45"],
  ["Africa/Monrovia", -1n, "1969-12-31T23:15:29.999999999-00:45"],
  ["-03:30", 0n, "1969-12-31T20:30:00.000000000-03:30"],
  ["UTC", 0n, "1970-01-01T00:00:00.000000000+00:00"],
  ["Asia/Tokyo", LIMIT_NS, "+275760-09-13T09:00:00.000000000+09:00"],
  ["-01:00", -LIMIT_NS, "-271821-04-19T23:00:00.000000000-01:00"],
])("in %s, %p is %s", (timeZone, ns, text) => {
  expect(formatIso(ns, { timeZone })).toBe(text);
});

withTemporal("every zone agrees with Temporal, a nanosecond either side of each of its transitions", () => {
  const cases = ZONES.flatMap((timeZone) =>
    transitionsOf(timeZone).flatMap((at) => [at, at - 1n].map((ns) => ({ timeZone, ns }))),
  );
  expect(cases.length).toBeGreaterThan(20_000);
  expect(cases.filter(({ timeZone, ns }) => formatIso(ns, { timeZone }) !== byTemporal(ns, timeZone))).toEqual([]);
});

withTemporal("any time in any zone agrees with Temporal", async () => {
  const anyTime = fc.oneof(fc.bigInt(-LIMIT_NS, LIMIT_NS), fc.bigInt(-(2n ** 62n), 2n ** 62n));
  await fc.assert(
    fc.property(fc.noBias(anyTime), fc.constantFrom(...ZONES), anyDigits, (ns, timeZone, digits) => {
      expect(formatIso(ns, { timeZone, digits })).toBe(byTemporal(ns, timeZone, digits));
    }),
    { numRuns: 5000 },
  );
});

withTemporal("a formatter follows its clock back and forth over a transition, beside one in UTC", async () => {
  const distance = fc.oneof(...[2n, 2n * SECOND, 200_000n * SECOND].map((most) => fc.bigInt(-most, most)));
  const walk = fc.array(distance, { minLength: 2 });
  await fc.assert(
    fc.property(fc.constantFrom(...ZONES), fc.nat(), anyDigits, walk, (timeZone, pick, digits, distances) => {
      // A wall clock cannot be set to before 1970.
      const transitions = transitionsOf(timeZone).filter((ns) => ns > 1_000_000n * SECOND);
      fc.pre(transitions.length > 0);
      const time = createFakeTime();
      const [zoned, utc] = [timeZone, undefined].map((timeZone) =>
        isoFormatter({ clock: time.realtime, digits, timeZone }),
      );
      for (const by of distances) {
        const ns = transitions[pick % transitions.length] + by;
        time.setRealtime(ns);
        expect([zoned(), utc()]).toEqual([byTemporal(ns, timeZone, digits), byTemporal(ns, undefined, digits)]);
      }
    }),
  );
});

test("a formatter that was made before a fake follows it", () => {
  const now = isoFormatter({ timeZone: "Europe/Berlin" });
  const real = now();
  {
    using time = fakeTime({ now: new Date("2030-03-31T00:59:59.999Z") });
    expect(now()).toBe("2030-03-31T01:59:59.999+01:00");
    time.advance(1);
    expect(now()).toBe("2030-03-31T03:00:00.000+02:00");
  }
  expect(Date.parse(now()) - Date.parse(real)).toBeWithin(0, 600_000);
});

test("Sinon's fake Intl does not move 1970 into summer time", () => {
  const clock = install({ now: new Date("2030-07-01") });
  try {
    expect(formatIso(0n, { timeZone: "europe/oslo", digits: 0 })).toBe("1970-01-01T01:00:00+01:00");
  } finally {
    clock.uninstall();
  }
});

test('"local" is fixed when a formatter is made and follows TZ in formatIso, and UTC text needs no Intl', async () => {
  expect(await runFixture("local-zone.ts")).toEqual({
    withoutIntl: ["Z", "Z"],
    earlierFormatter: "+09:00",
    laterFormatter: "+05:30",
    formatIso: ["+09:00", "+05:30"],
  });
});

test('"local" is what Date uses, after setTimeZone and in a Worker after the main thread has set TZ', async () => {
  const { main, worker } = await runFixture("changing-zone.ts");
  const thrice = (offset) => ({ date: offset, formatIso: offset, formatter: offset });
  // A POSIX rule, which is set last, changes nothing.
  expect(main).toEqual(["+09:00", "+05:30", "-03:00", "-03:00"].map(thrice));
  expect(worker).toEqual(worker.map(({ date }) => thrice(date)));
  // Before Bun 1.4 a Worker's Date keeps its first zone.
  expect(worker.map(({ date }) => date)).toEqual(["+09:00", IS_BEFORE_BUN_14 ? "+09:00" : "-03:00"]);
});

test('"local" gives the text that its name gives, at any time in any zone', async () => {
  const before = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  const anyTime = fc.oneof(fc.bigInt(-LIMIT_NS, LIMIT_NS), fc.bigInt(-(2n ** 62n), 2n ** 62n));
  const times = fc.array(fc.noBias(anyTime), { minLength: 20 });
  try {
    await fc.assert(
      fc.property(fc.constantFrom(...Intl.supportedValuesOf("timeZone")), times, (timeZone, some) => {
        setTimeZone(timeZone);
        for (const ns of [...some, 0n, -1n, LIMIT_NS, -LIMIT_NS])
          expect(formatIso(ns, { timeZone: "local" })).toBe(formatIso(ns, { timeZone }));
      }),
    );
  } finally {
    setTimeZone(before);
  }
  expect(() => formatIso(LIMIT_NS + SECOND, { timeZone: "local" })).toThrow(/beyond the dates/);
});

test("a bad zone is refused when the formatter is made", () => {
  for (const use of [isoFormatter, (options) => formatIso(0n, options)]) {
    for (const timeZone of ["Mars/Olympus", "", "+24:00", "Local", "Europe/Paris "])
      expect(thrownBy(() => use({ timeZone }))).toMatchObject({ name: "RangeError", code: "ERR_OUT_OF_RANGE" });
    for (const options of [{ timeZone: 1 }, { timeZone: null }, { timezone: "UTC" }, null, "UTC"])
      expect(thrownBy(() => use(options))).toMatchObject({ name: "TypeError", code: "ERR_INVALID_ARG_TYPE" });
  }
  expect(() => formatIso(LIMIT_NS + SECOND, { timeZone: "-05:00" })).toThrow(/beyond the dates/);
});
