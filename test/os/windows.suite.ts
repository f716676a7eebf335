// The Windows back end. Under Wine, test/c/wine-shim.c supplies the interrupt times, and can hide any function.

import { expect, test } from "bun:test";
import { uptime } from "node:os";
import { getSystemErrorName } from "node:util";
import {
  boottime,
  clocks,
  monotonic,
  monotonicCoarse,
  monotonicRaw,
  processCpu,
  realtime,
  realtimeCoarse,
  tai,
  threadCpu,
} from "bun-clock";
import { diagnose } from "bun-clock/system";
import { sleepSync } from "bun-clock/timers";
import { expectBetween, expectNear, MS, SECOND, thrownBy } from "../support/expect.ts";
import { testIf } from "../support/needs.ts";
import { runFixture } from "../support/processes.ts";

const underWine = testIf(process.env.TEST_FOREIGN === "wine", "needs the shim under Wine");

test("it is the native back end, with eight clocks", () => {
  expect(diagnose().backend).toBe("windows");
  expect(clocks.filter(({ available }) => available)).toEqual([
    realtime,
    realtimeCoarse,
    monotonic,
    monotonicCoarse,
    monotonicRaw,
    boottime,
    processCpu,
    threadCpu,
  ]);
});

test("wall time is Date's, in units of 100 ns", () => {
  for (const clock of [realtime, realtimeCoarse]) {
    const before = Date.now();
    expectBetween(clock.ms(), before - 50, Date.now() + 50);
  }
  const readings = Array.from({ length: 1000 }, realtime.ns);
  expect([readings.every((ns) => ns % 100n === 0n), readings.some((ns) => ns % 1000n !== 0n)]).toEqual([true, true]);
  expect([realtime.resolution(), monotonic.resolution()]).toEqual([100n, 100n]);
});

test("the monotonic clocks share an origin, and run at the runtime's rate", () => {
  const before = monotonic.ns();
  const [coarse, raw] = [monotonicCoarse.ns(), monotonicRaw.ns()];
  expectBetween(coarse, before - 100n * MS, raw);
  expectBetween(raw, before, monotonic.ns());
  expect(boottime.ms()).toBeGreaterThanOrEqual(uptime() * 1000 - 2000);
  const [outer, start, inner] = [performance.now(), monotonic.ms(), performance.now()];
  Bun.sleepSync(50);
  const [innerSpan, span, outerSpan] = [performance.now() - inner, monotonic.ms() - start, performance.now() - outer];
  expectBetween(span, innerSpan - 0.1, outerSpan + 0.1);
});

test("CPU time is the runtime's, and a thread's is part of it", () => {
  for (const end = threadCpu.ms() + 50; threadCpu.ms() < end; );
  const used = () => Object.values(process.cpuUsage()).reduce((sum, us) => sum + us) / 1000;
  const [thread, before, ms, after] = [threadCpu.ms(), used(), processCpu.ms(), used()];
  expectBetween(ms, Math.max(before, thread) - 32, after + 32);
});

test("errno is the number that Node has for the code", () => {
  const errors = [thrownBy(tai.ns), thrownBy(() => sleepSync(1, { clock: threadCpu }))];
  expect(errors.map(({ errno }) => getSystemErrorName(errno))).toEqual(["ENOTSUP", "EINVAL"]);
});

underWine("boottime counts the day that the shim has slept, and monotonic does not", () => {
  expectNear(boottime.ns() - monotonic.ns(), 86_400n * SECOND, 60n * SECOND);
});

underWine("clockSteps takes a fast slew for no step, and still finds a step during one", async () => {
  expectNear(await runFixture("windows-slew.ts", [], { env: { WINE_SHIM_SLEW: "1" } }), 3600, 60);
});

underWine("a missing function costs only what needs it", async () => {
  const without = (names, env = {}) => runFixture("survey.ts", [], { env: { WINE_SHIM_HIDE: `,${names},`, ...env } });
  const whole = await without("");
  const tick = whole.monotonicCoarse;
  expect(await without("GetThreadTimes")).toEqual({ ...whole, threadCpu: "ENOTSUP" });
  expect(await without("GetSystemTimePreciseAsFileTime")).toEqual({ ...whole, realtime: tick });
  for (const name of ["CreateWaitableTimerExW", "SetWaitableTimer"]) expect(await without(name)).toEqual(whole);
  expect(await without("", { WINE_SHIM_BARE: "1" })).toEqual({
    ...whole,
    monotonic: tick,
    monotonicRaw: tick,
    boottime: tick,
  });
});
