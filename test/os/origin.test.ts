// The origin of `monotonic` where there is no FFI.

import { expect } from "bun:test";
import { monotonic } from "bun-clock";
import { expectBetween, MS } from "../support/expect.ts";
import { onLinux } from "../support/needs.ts";
import { runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

onLinux.each([1, 2, 3, 4, 5, 6])("it is the system's, also after a stall at call %d of hrtime", async (call) => {
  const before = monotonic.ns();
  const { ns, hasStalled } = await runFixture("stalled-origin.ts", [String(call)]);
  expect(hasStalled).toBe(true);
  // The reading was taken after the stall. An origin that the stall had shifted would put it before.
  expectBetween(BigInt(ns), before + 149n * MS, monotonic.ns());
});
