import { expect } from "bun:test";
import { readdirSync } from "node:fs";

export const MS = 1_000_000n;
export const SECOND = 1000n * MS;

export function expectBetween(value, low, high) {
  expect(value).toBeGreaterThanOrEqual(low);
  expect(value).toBeLessThanOrEqual(high);
}

export const expectNear = (value, wanted, slack) => expectBetween(value, wanted - slack, wanted + slack);

export function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}

export function expectClockError(call, code, message = /./) {
  expect(thrownBy(call)).toMatchObject({ name: "ClockError", code, message: expect.stringMatching(message) });
}

export const openDescriptors = () => readdirSync("/proc/self/fd").length;

export const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** A promise's progress, to look at without waiting. */
export function track(promise) {
  const state = { settled: false };
  promise.then(
    () => Object.assign(state, { settled: true }),
    (error) => Object.assign(state, { settled: true, error }),
  );
  return state;
}

/** Every form of a reading as nanoseconds, with how far below the truth it may be (`ms()` also above). */
export const FORMS = {
  ns: (clock) => [clock.ns(), 0n],
  read: (clock) => [clock.read().toNs(), 0n],
  us: (clock) => [BigInt(clock.us()) * 1000n, 999n],
  wholeMs: (clock) => [BigInt(clock.wholeMs()) * MS, MS - 1n],
  ms(clock) {
    const ms = clock.ms();
    return [BigInt(Math.floor(ms)) * MS + BigInt(Math.round((ms - Math.floor(ms)) * 1e6)), 1000n];
  },
  stamp(clock) {
    const out = new BigInt64Array(3);
    clock.stamp(out, 1);
    expect([out[0], out[2]]).toEqual([0n, 0n]);
    return [out[1], 0n];
  },
};

export function expectEveryFormBetween(clock, readOther) {
  for (const form of Object.values(FORMS)) {
    const before = readOther();
    const [ns, slack] = form(clock);
    expectBetween(ns, before - slack, readOther() + slack);
  }
}

/** A fake that is left on would stand still through a real wait. The wait outlasts a tick of Windows' clock. */
export function isRunning(readMs) {
  const start = readMs();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  return readMs() > start;
}
