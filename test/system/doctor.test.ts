import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { clocks } from "bun-clock";
import { createCounter } from "bun-clock/counter";
import { diagnose, syncStatus } from "bun-clock/system";
import { fakeTime } from "bun-clock/testing";
import { adviceFor } from "../../src/system/advice.ts";
import { IS_BEFORE_BUN_14, onLinux, testWith } from "../support/needs.ts";
import { BUN, output, withoutSys } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const DOCTOR = [BUN, "src/cli/main.ts", "doctor"];

onLinux("diagnose agrees with the machine, also under fake time", () => {
  const resolutions = clocks.map((clock) => (clock.available ? Number(clock.resolution()) : undefined));
  const { taiOffset } = syncStatus();
  const found = (() => {
    using _time = fakeTime();
    return diagnose();
  })();
  expect(found.clockSource).toBe(
    readFileSync("/sys/devices/system/clocksource/clocksource0/current_clocksource", "utf8").trim(),
  );
  expect(found.clocks.map((clock) => clock.resolutionNs)).toEqual(resolutions);
  expect(found.sync.taiOffset).toBe(taiOffset);
  expect(found.counter.usable).toBe(createCounter().source !== "monotonicRaw");
  const named = Object.fromEntries(found.clocks.map((clock) => [clock.name, clock]));
  expect(named.CLOCK_THREAD_CPUTIME_ID.systemCall).toBe(IS_BEFORE_BUN_14 ? null : true);
  // A fine clock moves in far smaller steps than a read takes, and a coarse one by its tick, to within NTP's rate.
  expect(named.CLOCK_THREAD_CPUTIME_ID.observedTickNs).toBeLessThan(named.CLOCK_THREAD_CPUTIME_ID.costNs);
  expect(named.CLOCK_MONOTONIC_COARSE.observedTickNs).toBeGreaterThan(0.8 * named.CLOCK_MONOTONIC_COARSE.resolutionNs);
  // qemu-user has no vDSO, and its own uneven cost can decide a race between two calls as cheap as these.
  if (process.env.TEST_FOREIGN !== "arm64")
    expect(named.CLOCK_MONOTONIC_COARSE.systemCall).toBe(IS_BEFORE_BUN_14 ? null : false);
  expect(JSON.parse(JSON.stringify(found))).toEqual(found);
});

test("the report covers every topic and clock", async () => {
  const text = await output(DOCTOR);
  const topics = ["Clock source", "NTP", "TAI offset", "Suspended", "Time namespace", "CPU counter", "PTP devices"];
  for (const start of [...topics, "Fast coarse", ...clocks.map(({ name }) => name)])
    expect(text).toMatch(new RegExp(`^${start} +\\S`, "m"));
  expect(text.split("\n").filter(({ length }) => length > 100)).toEqual([]);
});

testWith("namespaces")("it survives a missing /sys", async () => {
  const found = JSON.parse(await output([...withoutSys, ...DOCTOR, "--json"]));
  expect(found).toMatchObject({
    clockSource: null,
    counter: { usable: false, reason: expect.stringContaining("/sys") },
  });
  expect(await output([...withoutSys, ...DOCTOR])).toMatch(/^Clock source +unknown/m);
});

test("advice is given only where something is off", () => {
  const sync = { synchronized: true, taiOffset: 37, leap: "none" };
  const healthy = { backend: "linux", clocks: [], sync, timeNamespace: { monotonicMs: 0, boottimeMs: 0 } };
  expect(adviceFor(healthy)).toEqual([]);
  const withSync = (change) => adviceFor({ ...healthy, sync: { ...sync, ...change } });
  expect(withSync({ synchronized: false })).toEqual([expect.stringContaining("not synchronized")]);
  expect(withSync({ taiOffset: 0 })).toEqual([expect.stringContaining("TAI equals UTC")]);
  expect(withSync({ leap: "insert" })).toEqual([expect.stringContaining("leap second")]);
});

test("the advice fits the cause", () => {
  const findings = { backend: "linux", clocks: [], availableClockSources: [] };
  const chrony = { synchronized: false, maxErrorNs: 1.5e6, taiOffset: 37, leap: "none" };
  expect(adviceFor({ ...findings, sync: chrony })).toEqual([expect.stringMatching(/1\.5 ms.*rtcsync/)]);
  const clocks = [{ name: "CLOCK_MONOTONIC", available: true, systemCall: true }];
  expect(adviceFor({ ...findings, clocks, clockSource: null })).toEqual([expect.not.stringMatching(/slow|dmesg/)]);
});
