// Runs in a fresh gVisor sandbox.

import { expect, test } from "bun:test";
import { tai } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { diagnose, syncStatus } from "bun-clock/system";
import { expectClockError, thrownBy } from "../support/expect.ts";
import { runFixture } from "../support/processes.ts";

test("the doctor blames no clock source, and names the sandbox", () => {
  const { advice, backend } = diagnose();
  expect(backend).toBe("linux");
  expect(advice.filter((text) => !text.includes("gVisor"))).toEqual([]);
  expect(advice.at(-1)).toContain("hides whether the wall clock is synchronized");
});

test("what it lacks is said truly", () => {
  // Which of the two depends on the capabilities that the sandbox has given.
  expect(thrownBy(syncStatus).message).toMatch(/^(ENOSYS|EPERM): .*sandbox.*gVisor/);
  for (const clock of [tai, fastClock(tai)]) expectClockError(clock.ns, "EINVAL", /does not have the clock/);
});

test("the fast coarse clocks are the plain ones, because the sandbox's page holds no such reading", async () => {
  const reason = expect.stringContaining("gVisor");
  expect(await runFixture("fast-coarse.ts")).toEqual([
    { source: "realtimeCoarse", reason, outside: 0 },
    { source: "monotonicCoarse", reason, outside: 0 },
  ]);
});

test("waits work", async () => {
  expect(await runFixture("survey.ts")).toMatchObject({ monotonic: 1, boottime: 1, tai: "EINVAL" });
});
