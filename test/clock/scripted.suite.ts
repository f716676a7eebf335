// Runs with test/c/scripted-clock.c preloaded, so that libc gives any reading or error that a test asks for.

import { dlopen } from "bun:ffi";
import { afterEach, expect, test } from "bun:test";
import { formatIso, isoFormatter, realtime, realtimeCoarse, stopwatch, Timespec } from "bun-clock";
import { expectClockError, FORMS, SECOND, thrownBy } from "../support/expect.ts";
import { fc } from "../support/seeded.ts";

const { script, unscript } = dlopen(process.env.SCRIPTED_CLOCK, {
  script: { args: ["i32", "i64", "i64", "i32"] },
  unscript: { args: [] },
}).symbols;

afterEach(() => unscript());

const EDGES = [
  0n,
  2n ** 31n,
  2n ** 32n,
  -(2n ** 31n),
  -(2n ** 32n),
  9_223_372_036n,
  -9_223_372_037n,
  86_400n * 20_000n,
  253_402_300_800n,
];
const nearAnEdge = fc.tuple(fc.constantFrom(...EDGES), fc.bigInt(-2n, 2n)).map(([edge, by]) => edge + by);
const nsec = fc.oneof(
  fc.constantFrom(
    0n,
    1n,
    999n,
    1000n,
    999_999n,
    1_000_000n,
    145_224_191n,
    145_224_192n,
    854_775_807n,
    854_775_808n,
    999_999_999n,
  ),
  fc.bigInt(0n, 999_999_999n),
);
/** Runs of readings that often share a second or a nanosecond with the one before, as a cache would like. */
const readings = (sec) =>
  fc
    .tuple(fc.array(sec, { minLength: 1, maxLength: 3 }), fc.array(nsec, { minLength: 1, maxLength: 3 }))
    .chain(([secs, nsecs]) =>
      fc.array(fc.tuple(fc.constantFrom(...secs, secs[0] ^ (2n ** 32n)), fc.constantFrom(...nsecs)), {
        minLength: 1,
        maxLength: 12,
      }),
    );

async function forEachReading(clock, sec, check) {
  const property = fc.property(readings(sec), (run) => {
    for (const [sec, nsec] of run) {
      script(clock.id, sec, nsec, 0);
      check(sec, nsec, sec * SECOND + nsec);
    }
    unscript();
  });
  await fc.assert(property, { numRuns: 1500 });
}

for (const clock of [realtime, realtimeCoarse]) {
  test(`${clock.name}: ns, read and stamp are exact for any 64-bit second`, async () => {
    const out = new BigInt64Array(1);
    await forEachReading(
      clock,
      fc.oneof(nearAnEdge, fc.bigInt(-(10n ** 10n), 10n ** 10n), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
      (sec, nsec, ns) => {
        expect(clock.ns()).toBe(ns);
        const timespec = clock.read();
        expect([timespec.toNs(), timespec.sec, timespec.nsec]).toEqual([ns, Number(sec), Number(nsec)]);
        out[0] = 7n;
        const fits = BigInt.asIntN(64, ns) === ns;
        if (fits) clock.stamp(out, 0);
        else expect(() => clock.stamp(out, 0)).toThrow(RangeError);
        expect(out[0]).toBe(fits ? ns : 7n);
      },
    );
  });

  test(`${clock.name}: us is exact while a number can be, and ms is as near as one can be`, async () => {
    await forEachReading(clock, fc.oneof(nearAnEdge, fc.bigInt(-(4n * 10n ** 9n), 4n * 10n ** 9n)), (sec, nsec, ns) => {
      const us = Number(sec * 1_000_000n + nsec / 1000n);
      expect(Math.abs(clock.us() - us)).toBeLessThanOrEqual(
        Number.isSafeInteger(us) ? 0 : Math.abs(us) * Number.EPSILON,
      );
      const ms = Number(`${ns}e-6`);
      const slack = nsec % 1_000_000n === 0n ? 0 : Math.max(Math.abs(ms), 1000) * Number.EPSILON;
      expect(Math.abs(clock.ms() - ms)).toBeLessThanOrEqual(slack);
      expect(Math.floor(clock.ms())).toBe(Number(sec * 1000n + nsec / 1_000_000n));
    });
  });

  for (const digits of [0, 3, 6, 9]) {
    test(`${clock.name}: a formatter with ${digits} digits follows roll-overs and steps back`, async () => {
      const now = isoFormatter({ clock, digits });
      await forEachReading(
        clock,
        fc.oneof(nearAnEdge, fc.bigInt(-(8n * 10n ** 12n), 8n * 10n ** 12n)),
        (_sec, _nsec, ns) => {
          expect(now()).toBe(formatIso(ns, digits));
        },
      );
    });
  }

  test(`${clock.name}: a failed read throws in every form, in optimized code too`, () => {
    const now = isoFormatter({ clock });
    const watch = stopwatch(clock);
    const out = Timespec.fromNs(5n);
    for (let call = 0; call < 200_000; call++) clock.ms() + clock.us() + Number(clock.ns());
    script(clock.id, 0, 0, 19);
    for (const form of [...Object.values(FORMS), now, watch.lapNs, () => clock.read(out)])
      expectClockError(() => form(clock), "ENODEV");
    expect([clock.available, out.toNs()]).toEqual([false, 5n]);
    script(clock.id, 0, 0, 117);
    expect(thrownBy(clock.ms)).toMatchObject({ code: "UNKNOWN", errno: -117 });
  });
}

test("every whole millisecond and microsecond of a second comes out whole", () => {
  for (let ms = 0; ms < 1000; ms++) {
    script(realtime.id, 0, ms * 1e6, 0);
    expect(realtime.ms()).toBe(ms);
  }
  const now = isoFormatter({ digits: 6 });
  let wrong = 0;
  for (let us = 1; us < 1e6; us++) {
    script(realtime.id, 0, us * 1000, 0);
    if (realtime.us() !== us || Number(now().slice(20, 26)) !== us) wrong++;
    script(realtime.id, 0, us * 1000 - 1, 0);
    if (realtime.us() !== us - 1 || Number(now().slice(20, 26)) !== us - 1) wrong++;
  }
  expect(wrong).toBe(0);
});

test("a formatter refuses a year that no date has, and recovers", () => {
  const now = isoFormatter();
  script(realtime.id, 2n ** 60n, 0, 0);
  expect(now).toThrow(RangeError);
  expect(now).toThrow(RangeError);
  script(realtime.id, 0, 0, 0);
  expect(now()).toBe("1970-01-01T00:00:00.000Z");
});

test("a stopwatch is exact for spans up to 104 days, either way, from any start", async () => {
  const limit = 104n * 86_400n * SECOND;
  const setTo = (ns) => script(realtime.id, ns / SECOND, ns % SECOND, 0);
  await fc.assert(
    fc.property(
      fc.bigInt(2n * limit, 2n ** 63n),
      fc.bigInt(-limit, limit),
      fc.bigInt(-limit, limit),
      (start, first, second) => {
        setTo(start);
        const watch = stopwatch(realtime);
        setTo(start + first);
        expect([watch.elapsedNs(), watch.elapsedMs(), watch.lapNs(), watch.elapsedNs()]).toEqual([
          Number(first),
          Number(first) / 1e6,
          Number(first),
          0,
        ]);
        setTo(start + first + second);
        expect(watch.elapsedNs()).toBe(Number(second));
        watch.reset();
        expect(watch.elapsedNs()).toBe(0);
        unscript();
      },
    ),
  );
});
