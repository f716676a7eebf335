// A step of the clock ends a timerfd's stream. This checks that the way for a newer Bun listens again.

import "./guard.ts";
import { test } from "bun:test";
import { join } from "node:path";
import { ROOT, runSuite } from "../support/processes.ts";

test("steps and suspends reach waits on a Bun that is newer than those tested", () =>
  runSuite(["guest/scenarios.guest.ts"], { flags: [`--preload=${join(ROOT, "test/support/newer-bun.ts")}`] }));
