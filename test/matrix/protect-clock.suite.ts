// Runs under a filter like that of systemd's ProtectClock=yes.

import { expect, test } from "bun:test";
import { syncStatus } from "bun-clock/system";
import { expectAppWorks } from "../support/app.ts";
import { expectClockError } from "../support/expect.ts";
import { BUN, fixture, output, run, runFixture } from "../support/processes.ts";

test("syncStatus and the doctor name the sandbox", async () => {
  expectClockError(syncStatus, "EPERM", /a sandbox forbids this call, even to read.*ProtectClock/);
  expect(await output([BUN, "src/cli/main.ts", "doctor"])).toMatch(/^- A sandbox, such as systemd's ProtectClock/m);
});

test("everything else works", () => expectAppWorks([BUN, fixture("app.ts")]));

test("a filter that kills ends the doctor, and spares reads and waits", async () => {
  const prefix = [process.env.SANDBOX, "kill"];
  expect((await runFixture("survey.ts", [], { prefix })).monotonic).toBeGreaterThan(0);
  const SIGSYS = 31;
  expect(
    (await run(["sh", "-c", 'ulimit -c 0; exec "$@"', "sh", ...prefix, BUN, "src/cli/main.ts", "doctor"])).status,
  ).toBe(128 + SIGSYS);
});
