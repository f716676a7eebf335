// Runs in a time namespace with ten years on MONOTONIC and thirteen on BOOTTIME.

import { expect, test } from "bun:test";
import { boottime, monotonic, monotonicCoarse, monotonicRaw, stopwatch } from "bun-clock";
import { diagnose } from "bun-clock/system";
import { sleep, sleepSync } from "bun-clock/timers";
import { expectBetween, expectEveryFormBetween, MS, SECOND } from "../support/expect.ts";
import { cReading } from "../support/witness.ts";

test("readings include the offsets", () => {
  expect(monotonic.ns()).toBeGreaterThan(315_360_000n * SECOND);
  expect(boottime.ns()).toBeGreaterThan(415_360_000n * SECOND);
  for (const clock of [monotonic, monotonicCoarse, monotonicRaw, boottime])
    expectEveryFormBetween(clock, () => cReading(clock.name));
});

test("a stopwatch keeps single nanoseconds", () => {
  const outerStart = monotonic.ns();
  const watch = stopwatch();
  const innerStart = monotonic.ns();
  const laps = Array.from({ length: 5000 }, watch.lapNs);
  const innerEnd = monotonic.ns();
  const total = laps.reduce((sum, lap) => sum + lap) + watch.lapNs();
  expectBetween(BigInt(total), innerEnd - innerStart, monotonic.ns() - outerStart);
  // As one double, a reading here would move in steps of 64 ns.
  expect(laps.some((lap) => lap % 64 !== 0)).toBe(true);
});

test("waits end, and not early", async () => {
  for (const clock of [monotonic, boottime, monotonicRaw]) {
    const start = clock.ns();
    await sleep(5, { clock });
    sleepSync(5, { clock });
    expect(clock.ns() - start).toBeGreaterThanOrEqual(10n * MS);
  }
});

test("the doctor reports the offsets, and does not take them for a suspend", () => {
  const { timeNamespace, suspendedMs, advice } = diagnose();
  expect(timeNamespace).toEqual({ monotonicMs: 315_360_000_000, boottimeMs: 415_360_000_000 });
  expect(suspendedMs).toBeLessThan(50_000_000_000);
  expect(advice.join()).toContain("time namespace");
});
