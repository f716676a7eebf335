// Runs under a filter like that of systemd's ProtectClock=yes.

import { expect, test } from "bun:test";
import { syncStatus } from "bun-clock/system";
import { expectAppWorks } from "../support/app.ts";
import { expectClockError } from "../support/expect.ts";
import { BUN, fixture, output } from "../support/processes.ts";

test("syncStatus and the doctor name the sandbox", async () => {
  expectClockError(syncStatus, "EPERM", /a sandbox forbids this call, even to read.*ProtectClock/);
  expect(await output([BUN, "src/cli/main.ts", "doctor"])).toMatch(/^- A sandbox, such as systemd's ProtectClock/m);
});

test("everything else works", () => expectAppWorks([BUN, fixture("app.ts")]));
