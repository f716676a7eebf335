// Runs in a guest booted with clocksource=acpi_pm, which the vDSO cannot read.

import "./guard.ts";
import { expect, test } from "bun:test";
import { realtime } from "bun-clock";
import { createCounter, fastClock } from "bun-clock/counter";
import { expectEveryFormBetween } from "../support/expect.ts";
import { BUN, output } from "../support/processes.ts";

test("the doctor sees that fine clocks take a system call and coarse ones do not, and says what to do", async () => {
  const found = JSON.parse(await output([BUN, "src/cli/main.ts", "doctor", "--json"]));
  expect(found.clockSource).toBe("acpi_pm");
  const inVdso = found.clocks.filter(({ systemCall }) => !systemCall).map(({ name }) => name);
  expect(inVdso).toEqual(["CLOCK_REALTIME_COARSE", "CLOCK_MONOTONIC_COARSE"]);
  expect(found.advice[0]).toMatch(/system call.*acpi_pm.*coarse/);
});

test("the counter falls back", () => {
  expect(createCounter()).toMatchObject({ source: "monotonicRaw", reason: expect.stringContaining("acpi_pm") });
  expect(fastClock(realtime)).toMatchObject({ source: "realtime", reason: expect.stringContaining("acpi_pm") });
  expectEveryFormBetween(fastClock(realtime), realtime.ns);
});
