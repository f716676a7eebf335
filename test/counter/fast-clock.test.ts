import { expect, test } from "bun:test";
import {
  boottime,
  clocks,
  formatIso,
  isoFormatter,
  monotonic,
  monotonicRaw,
  realtime,
  stopwatch,
  Timespec,
  tai,
} from "bun-clock";
import { createCounter, fastClock } from "bun-clock/counter";
import { createFakeTime, fakeTime } from "bun-clock/testing";
import { fake, setFake } from "../../src/os/seam.ts";
import { compileLibrary } from "../support/c.ts";
import { expectBetween, expectEveryFormBetween, FORMS, MS } from "../support/expect.ts";
import { expectFollows } from "../support/fast-clock.ts";
import { countWrongWholeMs } from "../support/fast-whole-ms.ts";
import { testIf, testWith } from "../support/needs.ts";
import { fixture, runSuite } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";
import { cReading } from "../support/witness.ts";

allowSlowMachine();

const FAST = [realtime, tai, monotonic, monotonicRaw, boottime];
const HERE = FAST.filter(({ available }) => available);

test("it is a whole Clock with its clock's id and name, and asking twice gives the same one", () => {
  const { source, reason } = createCounter();
  for (const clock of HERE) {
    const fast = fastClock(clock);
    expect([fastClock(clock), fastClock(fast)].map((again) => again === fast)).toEqual([true, true]);
    expect(fast).toMatchObject({ id: clock.id, name: clock.name, available: true });
    expect([fast.resolution(), fast.reason]).toEqual([clock.resolution(), reason]);
    expect(reason ? clock.name.replace(/CLOCK|_/g, "") : source.toUpperCase()).toBe(fast.source.toUpperCase());
  }
});

test("a name in any spelling gives that clock's fast form", () => {
  for (const name of ["realtime", "CLOCK_REALTIME"]) expect(fastClock(name)).toBe(fastClock(realtime));
  expect(fastClock("monotonic-raw")).toBe(fastClock(monotonicRaw));
  expect(() => fastClock("threadCpu")).toThrow(/no fast form/);
  expect(() => fastClock("wall")).toThrow(/unknown clock "wall"/);
});

test("any other clock, or what is no clock, is refused", () => {
  for (const clock of clocks.filter((clock) => !FAST.includes(clock) && !clock.name.endsWith("_COARSE")))
    expect(() => fastClock(clock)).toThrow(/no fast form; the clocks that do are realtime, tai/);
  for (const value of [undefined, null, 0, { ...realtime }, createCounter()])
    expect(() => fastClock(value)).toThrow(TypeError);
});

testWith("cc")("every form is within 2 µs of C's reading", () => {
  for (const clock of FAST) {
    for (let round = 0; round < 1000; round++) {
      for (const form of Object.values(FORMS)) {
        const before = cReading(clock.name);
        const [ns, slack] = form(fastClock(clock));
        expectBetween(ns, before - slack - 2000n, cReading(clock.name) + slack + 2000n);
      }
    }
  }
});

test("all forms, detached, are on one time line", () => {
  const fast = fastClock(realtime);
  const { ms, us, ns, read, stamp } = fast;
  const iso = isoFormatter({ clock: fast, digits: 9 });
  const [stamps, view] = [new BigInt64Array(1), new Timespec(new ArrayBuffer(16))];
  let outOfOrder = 0;
  for (let round = 0; round < 30_000; round++) {
    const [firstMs, first, wholeUs, text, outer] = [ms(), ns(), BigInt(us()), iso(), ns()];
    const watch = stopwatch(fast);
    stamp(stamps, 0);
    const inner = [stamps[0], read().toNs(), read(view).toNs()];
    const span = BigInt(watch.elapsedNs());
    const last = ns();
    const inOrder = (values) => values.every((value, at) => at === 0 || values[at - 1] <= value);
    const chains = [
      [outer, ...inner, last],
      [first / 1000n, wholeUs, outer / 1000n],
      [formatIso(first), text, formatIso(outer)],
      [inner[2] - inner[0], span, last - outer],
      [firstMs, ms()],
    ];
    if (!chains.every(inOrder)) outOfOrder++;
  }
  expect(outOfOrder).toBe(0);
});

test("wholeMs, detached, changes when the other forms do, and by itself when the plain clock does", () => {
  for (const clock of HERE) {
    expect(countWrongWholeMs(clock, 40)).toBe(0);
    expectFollows(clock, 20n * MS, "wholeMs");
  }
});

test("wholeMs does so in a Worker too", async () => {
  const worker = new Worker(fixture("fast-whole-ms.ts"));
  const { data } = await new Promise((resolve, reject) =>
    Object.assign(worker, { onmessage: resolve, onerror: reject }),
  );
  worker.terminate();
  expect(data).toEqual({ source: fastClock(realtime).source, wrong: 0 });
});

test("a fast clock's arguments are checked as a plain clock's are", () => {
  const { read, stamp } = fastClock(monotonic);
  for (const out of [null, {}, new Int32Array(4)]) expect(() => read(out)).toThrow(TypeError);
  expect(() => stamp(new Float64Array(1), 0)).toThrow(TypeError);
  expect(() => stamp(new BigInt64Array(1), 1)).toThrow(RangeError);
});

test("it follows fake time in and out, in compiled code too", () => {
  const fast = fastClock(realtime);
  const watch = stopwatch(fast);
  for (let call = 0; call < 200_000; call++) fast.ms() + fast.wholeMs() + fast.us() + Number(fast.ns());
  {
    using time = fakeTime({ now: 5000 });
    time.advance(7n);
    expectEveryFormBetween(fast, () => 5_000_000_007n);
    expect([watch.elapsedNs(), isoFormatter({ clock: fast })()]).toEqual([7, "1970-01-01T00:00:05.000Z"]);
  }
  expect(Math.abs(fast.ms() - Date.now())).toBeLessThan(600_000);
});

test("wholeMs shows a fake at once, though its window is open, and keeps nothing of it", () => {
  const now = fastClock("realtime").wholeMs;
  using _time = fakeTime({ now: 5000 });
  const installed = fake;
  // Making a fake outlasts a window, so this one is only switched off and on.
  for (let round = 0; round < 50; round++) {
    setFake(undefined);
    const first = now();
    for (let call = 0; call < 5000; call++) now();
    setFake(installed);
    expect([first > 1e12, now()]).toEqual([true, 5000]);
  }
});

test("an injected fake clock stays a fake one", () => {
  const time = createFakeTime({ now: 5 });
  expect([fastClock(time.realtime).ms(), fastClock(time.realtime).source]).toEqual([5, "realtime"]);
});

const withTsc = createCounter().source === "tsc" ? testWith("cc") : testIf(false, "this machine has no usable TSC");

withTsc("it follows steps, suspends and slews of a scripted libc", async () => {
  const library = compileLibrary("warped-clock");
  await runSuite(["counter/warped.suite.ts"], { env: { LD_PRELOAD: library, WARPED_CLOCK: library } });
});
