import { expect, test } from "bun:test";
import { formatIso, getClock, isoFormatter, monotonic, openClock, realtime, Timespec } from "bun-clock";
import { CLOCK_MONOTONIC, clock_getres, clock_gettime, clock_nanosleep } from "bun-clock/posix";
import { createFakeTime } from "bun-clock/testing";
import { clockSteps, sleep, sleepSync, sleepUntil, ticks } from "bun-clock/timers";
import { expectClockError, thrownBy } from "../support/expect.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const READS_ONLY = (request) => clock_nanosleep(CLOCK_MONOTONIC, 0, request);
const WRITERS = [
  (out) => monotonic.read(out),
  (out) => clock_gettime(CLOCK_MONOTONIC, out),
  (out) => clock_getres(CLOCK_MONOTONIC, out),
  READS_ONLY,
  (out) => clock_nanosleep(CLOCK_MONOTONIC, 0, new Timespec(), out),
];

test("a bad id is refused, never wrapped to another clock, and nothing is written", () => {
  const out = Timespec.fromNs(5n);
  for (const call of [(id) => clock_gettime(id, out), (id) => clock_getres(id, out), getClock]) {
    for (const id of [0.5, NaN, Infinity, 2 ** 31, 2 ** 32, 2 ** 32 + 1, -(2 ** 32)])
      expect(() => call(id)).toThrow(RangeError);
    for (const id of [1n, null, undefined, true, [1], Symbol("id")]) expect(() => call(id)).toThrow(TypeError);
  }
  expect(() => clock_gettime("1", out)).toThrow(TypeError);
  for (const id of [10, 99, 2 ** 31 - 1])
    expectClockError(() => clock_gettime(id, out), "EINVAL", /no clock has this id/);
  expect(out.toNs()).toBe(5n);
});

test("an unknown clock lists the valid ones", () => {
  for (const unknown of ["sundial", "", "1", "constructor", 10, -6]) {
    expect(thrownBy(() => getClock(unknown))).toMatchObject({
      name: "RangeError",
      message: expect.stringMatching(/realtime .*monotonicCoarse .*threadCpu/),
    });
  }
});

test("EFAULT cannot be reached: nothing but a live Timespec is taken for a pointer", async () => {
  const plain = { sec: 0, nsec: 0 };
  const forged = [Object.create(Timespec.prototype), new Proxy(new Timespec(), {}), plain];
  for (const write of WRITERS) {
    for (const out of [0, 8, 8n, "out", new Int32Array(4), new ArrayBuffer(16), ...forged])
      if (write !== READS_ONLY || out !== plain) expect(() => write(out)).toThrow(TypeError);
    await fc.assert(
      fc.property(fc.anything({ withBigInt: true, withTypedArray: true, withNullPrototype: true }), (out) => {
        fc.pre(out !== null && out !== undefined);
        expect(() => write(out)).toThrow(TypeError);
      }),
    );
  }
  expect(() => clock_gettime(CLOCK_MONOTONIC, null)).toThrow(TypeError);
  expect(() => monotonic.read(null)).toThrow(TypeError);
});

test("a buffer that is detached or shrunk after use is noticed", () => {
  for (const write of WRITERS) {
    const buffer = new ArrayBuffer(32, { maxByteLength: 2 ** 17 });
    const out = new Timespec(buffer, 16);
    for (let call = 0; call < 50_000; call++) monotonic.read(out);
    buffer.resize(24);
    const left = new Uint8Array(buffer).fill(9);
    expect(() => write(out)).toThrow(/detached or shrunk/);
    expect(left.every((byte) => byte === 9)).toBe(true);
    buffer.resize(32);
    expect(monotonic.read(out).toNs()).toBeGreaterThan(0n);
    buffer.transfer();
    expect(() => write(out)).toThrow(/detached or shrunk/);
    expect(() => out.sec).toThrow(TypeError);
  }
});

test("a plain buffer can still be transferred after libc has written to it", () => {
  const buffer = new ArrayBuffer(16);
  const out = monotonic.read(new Timespec(buffer));
  structuredClone(buffer, { transfer: [buffer] });
  expect(() => monotonic.read(out)).toThrow(/detached/);
});

test("stamp refuses a wrong array or index, and writes nothing", () => {
  const out = new BigInt64Array(2);
  for (const index of [-1, 2, 0.5, NaN, 2 ** 32]) expect(() => monotonic.stamp(out, index)).toThrow(RangeError);
  for (const index of ["0", 0n, undefined, null]) expect(() => monotonic.stamp(out, index)).toThrow(TypeError);
  expect([...out]).toEqual([0n, 0n]);
  for (const wrong of [new BigUint64Array(2), new Float64Array(2), [0n], out.buffer, null]) {
    expect(() => monotonic.stamp(wrong, 0)).toThrow(/must be a BigInt64Array/);
  }
  out.buffer.transfer();
  expect(() => monotonic.stamp(out, 0)).toThrow(/detached/);
});

test("a frozen Timespec is refused with a code", () => {
  for (const write of WRITERS.slice(0, 3))
    expect(thrownBy(() => write(Object.freeze(new Timespec())))).toMatchObject({ code: "ERR_INVALID_ARG_TYPE" });
});

test("no error copies a long argument whole", () => {
  const long = "x".repeat(5_000_000);
  const calls = [
    () => getClock(long),
    () => monotonic.read(long),
    () => openClock(long),
    () => formatIso(0n, { timeZone: long }),
    () => formatIso(0n, { [long]: 1 }),
    () => formatIso(10n ** 5000n),
  ];
  for (const call of calls) expect(thrownBy(call).message.length).toBeLessThan(10_000);
});

const errorOf = (call) =>
  Promise.try(call).then(
    () => "nothing was thrown",
    (error) => `${error.code} ${error.message}`,
  );

test("a value in place of the options is refused, with the right call", async () => {
  const { signal } = new AbortController();
  for (const [call, right] of [
    [() => sleep(1, signal), "got a signal; write sleep(duration, { signal })"],
    [() => sleep(1, { aborted: false }), "got a signal; write sleep(duration, { signal })"],
    [() => sleepUntil(0, realtime), "got a clock; write sleepUntil(deadline, { clock })"],
    [() => sleepSync(1, signal), "got a signal; write sleepSync(duration, { clock, spin })"],
    [() => ticks(1, new Date()), "got Date; write ticks(period, { clock, signal, ref, spin, start })"],
    [() => clockSteps(signal), "got a signal; write clockSteps({ signal })"],
    [() => isoFormatter(realtime), "got a clock; write isoFormatter({ clock })"],
    [() => createFakeTime(new Date()), "got Date; write createFakeTime({ now, tick })"],
    [() => sleep(1, Promise.resolve({ signal })), "got Promise; write sleep(duration, { clock, signal, ref, spin })"],
  ])
    expect(await errorOf(call)).toBe(`ERR_INVALID_ARG_TYPE options must be a plain object, ${right}`);
});

test("a Buffer or an array as the options is refused before its keys are listed", async () => {
  // It has a property with an option's name, as a Buffer has `offset`.
  const unlisted = new Proxy(Object.assign([1], { ref: true }), { ownKeys: () => expect.unreachable() });
  for (const options of [Buffer.alloc(10_000_000), unlisted, Object("x".repeat(10_000_000))])
    expect(await errorOf(() => sleep(1, options))).toMatch(/^ERR_INVALID_ARG_TYPE options must be a plain object/);
});

test("an object of any class that has an option is taken for the options", async () => {
  const controller = new AbortController();
  const waits = [controller, new Request("http://localhost/", controller)].map((options) => sleep(1e9, options));
  controller.abort();
  for (const { reason } of await Promise.allSettled(waits)) expect(reason.name).toBe("AbortError");
});
