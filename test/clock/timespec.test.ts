import { expect, test } from "bun:test";
import { inspect, isDeepStrictEqual } from "node:util";
import { runInNewContext } from "node:vm";
import { monotonic, stopwatch, Timespec } from "bun-clock";
import { CLOCK_MONOTONIC, clock_nanosleep } from "bun-clock/posix";
import { createFakeTime } from "bun-clock/testing";
import { SECOND } from "../support/expect.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

test("a Timespec's fields are the two 64-bit integers of the buffer", async () => {
  await fc.assert(
    fc.property(fc.maxSafeInteger(), fc.maxSafeInteger(), (sec, nsec) => {
      const fields = new BigInt64Array(3);
      const timespec = Object.assign(new Timespec(fields.buffer, 8), { sec, nsec });
      expect([...fields]).toEqual([0n, BigInt(sec), BigInt(nsec)]);
      expect([timespec.sec, timespec.nsec, timespec.toNs()]).toEqual([sec, nsec, BigInt(sec) * SECOND + BigInt(nsec)]);
    }),
  );
});

test("fromNs round-trips, with nsec in range", async () => {
  const limit = 2n ** 63n * SECOND;
  await fc.assert(
    fc.property(fc.bigInt(-limit, limit - 1n), (ns) => {
      const timespec = Timespec.fromNs(ns);
      expect(timespec.toNs()).toBe(ns);
      expect(timespec.nsec >= 0 && timespec.nsec < 1e9).toBe(true);
    }),
  );
  expect(Bun.inspect(Timespec.fromNs(-1n))).toBe("Timespec { sec: -1, nsec: 999999999 }");
  expect(() => Timespec.fromNs(limit)).toThrow(RangeError);
  expect(() => Timespec.fromNs(-limit - 1n)).toThrow(RangeError);
  expect(() => Timespec.fromNs(1)).toThrow(TypeError);
});

test("fromNs gives two plain numbers, as read() does", () => {
  for (const now of [0n, -1n, 1_800_000_000_123_456_789n, 2n ** 52n * SECOND]) {
    const fields = Object.getOwnPropertyDescriptors(Timespec.fromNs(now));
    expect(fields).toStrictEqual(Object.getOwnPropertyDescriptors(createFakeTime({ now }).realtime.read()));
  }
});

test("a view refuses a bad field, and nothing changes", () => {
  const timespec = Object.assign(new Timespec(new ArrayBuffer(16)), { nsec: 5 });
  for (const field of ["sec", "nsec"]) {
    for (const value of [0.5, NaN, Infinity, 2 ** 53])
      expect(() => Reflect.set(timespec, field, value)).toThrow(RangeError);
    for (const value of ["1", 1n, null]) expect(() => Reflect.set(timespec, field, value)).toThrow(TypeError);
  }
  expect(timespec.toNs()).toBe(5n);
});

test("a short, misaligned, detached or wrong buffer is refused", () => {
  expect(() => new Timespec(new ArrayBuffer(15))).toThrow(/needs 16 bytes/);
  for (const offset of [4, 24, -8, 0.5, NaN, 2 ** 32])
    expect(() => new Timespec(new ArrayBuffer(32), offset)).toThrow(RangeError);
  for (const buffer of [new Uint8Array(16), 16, null, "buffer", {}])
    expect(() => new Timespec(buffer)).toThrow(TypeError);
  expect(() => new Timespec(undefined, 0)).toThrow(/buffer must be an ArrayBuffer/);
  const detached = new ArrayBuffer(16);
  detached.transfer();
  expect(() => new Timespec(detached)).toThrow(/detached/);
});

/** Every way to come by a Timespec of so many nanoseconds. */
const KINDS = {
  fromNs: Timespec.fromNs,
  reading: (ns) => createFakeTime({ now: ns }).realtime.read(),
  filled: (ns) => createFakeTime({ now: ns }).realtime.read(new Timespec()),
  view: (ns) => createFakeTime({ now: ns }).realtime.read(new Timespec(new SharedArrayBuffer(32), 16)),
  huge: (ns) => Object.assign(createFakeTime({ now: 2n ** 90n }).realtime.read(), Timespec.fromNs(ns)),
};

test.each(Object.entries(KINDS))("whatever looks at one sees sec and nsec: %s", (_kind, make) => {
  const timespec = make(5_000_000_007n);
  const data = { sec: 5, nsec: 7 };
  for (const seen of [{ ...timespec }, JSON.parse(JSON.stringify(timespec)), structuredClone(timespec)])
    expect(seen).toStrictEqual(data);
  expect(Reflect.ownKeys(timespec)).toEqual(["sec", "nsec"]);
  expect(timespec).toEqual(data);
  expect(timespec).toMatchObject(data);
  expect([Bun.inspect(timespec), inspect(timespec)]).toEqual(Array(2).fill("Timespec { sec: 5, nsec: 7 }"));
  for (const other of Object.values(KINDS)) {
    expect(timespec).toStrictEqual(other(5_000_000_007n));
    expect(isDeepStrictEqual(timespec, other(5_000_000_007n))).toBe(true);
    for (const ns of [7n, 5_000_000_008n]) {
      expect(timespec).not.toEqual(other(ns));
      expect(isDeepStrictEqual(timespec, other(ns))).toBe(false);
    }
  }
});

test("a view stays live in both directions", () => {
  const fields = new BigInt64Array(2);
  const view = new Timespec(fields.buffer);
  fields.set([3n, 4n]);
  expect(JSON.stringify(view)).toBe('{"sec":3,"nsec":4}');
  view.sec = -1;
  expect(fields[0]).toBe(-1n);
});

test("a reading's fields can be changed, and a bad one is refused at its next use", async () => {
  await fc.assert(
    fc.property(
      fc.oneof(fc.maxSafeInteger(), fc.integer()),
      fc.oneof(fc.maxSafeInteger(), fc.integer()),
      (sec, nsec) => {
        expect(Object.assign(monotonic.read(), { sec, nsec }).toNs()).toBe(BigInt(sec) * SECOND + BigInt(nsec));
      },
    ),
  );
  for (const field of ["sec", "nsec"]) {
    for (const value of [0.5, NaN, Infinity, 2 ** 53, "1", 1n, null, undefined]) {
      const reading = Object.assign(new Timespec(), { [field]: value });
      const error = typeof value === "number" ? RangeError : TypeError;
      expect(() => reading.toNs()).toThrow(error);
      expect(() => clock_nanosleep(CLOCK_MONOTONIC, 0, reading)).toThrow(error);
    }
  }
});

test("a frozen reading is still a time", () => {
  const frozen = Object.freeze(Object.assign(new Timespec(), { nsec: 5 }));
  clock_nanosleep(CLOCK_MONOTONIC, 0, frozen);
  expect(frozen.toNs()).toBe(5n);
});

test("a buffer or an array from another realm is taken", () => {
  const stamps = runInNewContext("new BigInt64Array(3)");
  monotonic.read(new Timespec(stamps.buffer));
  monotonic.stamp(stamps, 2);
  expect(stamps[2]).toBeGreaterThanOrEqual(stamps[0] * SECOND + stamps[1]);
  expect(stamps[0] + stamps[1]).toBeGreaterThan(0n);
});

test("no two other things that we return pass for equal", () => {
  for (const make of [stopwatch, createFakeTime, () => createFakeTime().realtime]) expect(make()).not.toEqual(make());
});
