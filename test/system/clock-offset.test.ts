// A step of the real clock and a device are tested in the guest.

import { expect, test } from "bun:test";
import {
  boottime,
  clocks,
  monotonic,
  monotonicCoarse,
  processCpu,
  processCpuClock,
  realtime,
  realtimeAlarm,
  tai,
  threadCpu,
} from "bun-clock";
import { createCounter, fastClock } from "bun-clock/counter";
import { clockOffset } from "bun-clock/system";
import { createFakeTime, fakeTime } from "bun-clock/testing";
import { createClock } from "../../src/clock/clock.ts";
import { fromNs } from "../../src/kernel/timespec.ts";
import { named } from "../../src/os/seam.ts";
import { expectBetween, expectClockError, expectNear, MS, SECOND, thrownBy } from "../support/expect.ts";
import { IS_LINUX, testWith, withoutRtc } from "../support/needs.ts";
import { inTimeNamespace, runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";
import { cReading } from "../support/witness.ts";

allowSlowMachine();

const timeClocks = clocks.filter(({ available, name }) => available && !name.includes("CPU"));
const pairsOf = (some) => some.flatMap((from) => some.map((to) => [from, to]));

/** A clock that gives these readings, the last for ever, and states this resolution. */
function scripted(kind, readings, resolution = 1n) {
  const kernel = {
    gettime: (_clock, out) => fromNs(readings.length > 1 ? readings.shift() : readings[0], out),
    getres: (_clock, out) => fromNs(resolution, out),
  };
  return createClock(named[kind], () => kernel);
}

testWith("cc")("for every two clocks, the offset is what readings from C allow", () => {
  // MONOTONIC_RAW drifts from the others, so C's readings are taken on both sides of the call.
  const fromC = (from, to) => {
    const [before, inner, after] = [from, to, from].map(({ name }) => cReading(name.replace("_COARSE", "")));
    return [inner - after, inner - before];
  };
  for (const [from, to] of pairsOf([...timeClocks, fastClock(realtime)])) {
    const [before, { offsetNs, uncertaintyNs }, after] = [fromC(from, to), clockOffset(from, to), fromC(from, to)];
    const [least, , , most] = [...before, ...after].sort((a, b) => Number(a - b));
    expectBetween(offsetNs, least - BigInt(uncertaintyNs), most + BigInt(uncertaintyNs));
  }
});

testWith("namespaces")("in a time namespace, the offsets move by just what the namespace adds", async () => {
  const inside = await runFixture("offsets.ts", [], { prefix: inTimeNamespace(1000, 400_000_000) });
  const moves = [(400_000_000n - 1000n) * SECOND, -1000n * SECOND];
  for (const [at, to] of [boottime, realtime].entries()) {
    const { offsetNs, uncertaintyNs } = clockOffset(monotonic, to);
    expectNear(BigInt(inside[at][0]) - offsetNs, moves[at], BigInt(inside[at][1] + uncertaintyNs));
  }
});

test("a reading plus the offset is the time on the other clock, on any system", () => {
  for (const [from, to] of pairsOf([monotonic, realtime, fastClock(monotonic), fastClock(realtime)])) {
    const start = monotonic.ns();
    const [before, reading, after] = [to.ns(), from.ns(), to.ns()];
    const { offsetNs, uncertaintyNs } = clockOffset(from, to);
    // Only Linux slews the two clocks alike. Windows can run one half as fast again.
    const slack = BigInt(uncertaintyNs) + (IS_LINUX ? 0n : monotonic.ns() - start);
    expectBetween(reading + offsetNs, before - slack, after + slack);
  }
});

test("it keeps the tightest try, and is not misled by a step back in another", () => {
  const tries = [900n, -5000n, 41n, 300n, 7000n, 100n, 100n, 100n].map((gap, at) => [BigInt(at + 1) * MS, gap]);
  const outer = scripted("realtime", [0n, ...tries.flatMap(([start, gap]) => [start, start + gap])]);
  expect(clockOffset(outer, scripted("monotonic", [10n * MS]))).toEqual({ offsetNs: 7n * MS - 20n, uncertaintyNs: 21 });
});

test("the uncertainty counts each resolution, and a fast clock's distance from the plain one", () => {
  const [whole, fine] = [scripted("realtime", [5n * MS], MS), scripted("monotonic", [0n], 100n)];
  expect(clockOffset(whole, fine)).toEqual({ offsetNs: -5n * MS, uncertaintyNs: 999_999 + 99 });
  const fast = fastClock(monotonic);
  expect(clockOffset(fast, monotonic).uncertaintyNs).toBeGreaterThanOrEqual(fast.reason ? 0 : 2000);
});

test("the uncertainty counts a coarse clock's lag, at any point of a tick and when the tick is late", () => {
  const time = createFakeTime({ tick: 4 });
  const { offsetNs, uncertaintyNs } = clockOffset(time.monotonicCoarse, time.realtime);
  expect(offsetNs).toBe(time.realtime.ns() - time.monotonic.ns());
  for (let step = 0; step < 12; step++) {
    time.advance(MS - 1n);
    expectNear(time.monotonicCoarse.ns() + offsetNs, time.realtime.ns(), BigInt(uncertaintyNs));
  }
  const stalled = scripted("monotonicCoarse", [0n, 0n, 50n * MS]);
  expect(clockOffset(scripted("realtime", [0n]), stalled).uncertaintyNs).toBe(50e6);
  expect(clockOffset(monotonicCoarse, monotonic).uncertaintyNs).toBeGreaterThanOrEqual(
    monotonicCoarse.resolution() - 1n,
  );
});

test("under fake time it is exact, and follows a step and a suspend", () => {
  using time = fakeTime();
  const taiAheadNs = tai.ns() - realtime.ns();
  time.leapSecond();
  const all = clocks.filter(({ name }) => !name.includes("CPU"));
  for (const change of [() => {}, () => time.setRealtime(new Date("2400-01-01")), () => time.suspend(1234n)]) {
    change();
    for (const [from, to] of pairsOf([...all, fastClock(monotonic)]))
      expect(clockOffset(from, to)).toEqual({ offsetNs: to.ns() - from.ns(), uncertaintyNs: 0 });
  }
  expect(clockOffset(realtime, tai).offsetNs).toBe(taiAheadNs + SECOND);
});

test("a clock is at no distance from itself", () => {
  for (const clock of timeClocks) expect(clockOffset(clock, clock)).toEqual({ offsetNs: 0n, uncertaintyNs: 0 });
});

test("a CPU clock, or what is no clock, is refused on either side", () => {
  const refusals = (bad) => [() => clockOffset(bad, monotonic), () => clockOffset(monotonic, bad)].map(thrownBy);
  for (const cpu of [processCpu, threadCpu, ...(IS_LINUX ? [processCpuClock(0)] : [])])
    for (const error of refusals(cpu))
      expect(error).toMatchObject({ name: "RangeError", message: expect.stringContaining("CPU time") });
  for (const bad of [undefined, null, 1, "realtime", { ...realtime }, createCounter()])
    for (const error of refusals(bad)) expect(error).toMatchObject({ name: "TypeError", code: "ERR_INVALID_ARG_TYPE" });
});

withoutRtc("a clock that cannot be read fails as its own methods do", () => {
  const { code } = thrownBy(realtimeAlarm.ns);
  expectClockError(() => clockOffset(monotonic, realtimeAlarm), code, /clock_gettime\(CLOCK_REALTIME_ALARM\)/);
});
