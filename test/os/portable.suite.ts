import { expect, test } from "bun:test";
import { boottime, monotonic, processCpu, realtime, threadCpu } from "bun-clock";
import { diagnose } from "bun-clock/system";
import { expectBetween, expectClockError, expectEveryFormBetween, MS } from "../support/expect.ts";
import { cReading } from "../support/witness.ts";

test("the clocks are the runtime's own", () => {
  expect(diagnose().backend).toBe("portable");
  expectEveryFormBetween(realtime, () => BigInt(Date.now()) * MS);
  // The origin of the system's own clock, to within what could be measured.
  monotonic.ns();
  const [before, ns, after] = [cReading("CLOCK_MONOTONIC"), monotonic.ns(), cReading("CLOCK_MONOTONIC")];
  expectBetween(ns, before - MS, after);
  expectEveryFormBetween(
    processCpu,
    () => BigInt(Object.values(process.cpuUsage()).reduce((sum, us) => sum + us)) * 1000n,
  );
  expect(realtime.resolution()).toBe(MS);
});

test("the rest is unavailable, with the reason", () => {
  const { AS_PLATFORM } = process.env;
  const reason =
    AS_PLATFORM !== "freebsd" ? /libc could not be loaded/ : new RegExp(`no native back end for ${AS_PLATFORM}`);
  for (const clock of [boottime, threadCpu]) expectClockError(clock.ns, "ENOTSUP", reason);
});
