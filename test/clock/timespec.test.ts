import { expect, test } from "bun:test";
import { Timespec } from "bun-clock";
import { SECOND } from "../support/expect.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

test("its fields are the two 64-bit integers of the buffer", async () => {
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

test("a bad field is refused and changes nothing", () => {
  const timespec = Timespec.fromNs(5n);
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
  const detached = new ArrayBuffer(16);
  detached.transfer();
  expect(() => new Timespec(detached)).toThrow(/detached/);
});
