// Runs with test/c/warped-clock.c preloaded, whose steps no kernel knows of.

import { dlopen } from "bun:ffi";
import { test } from "bun:test";
import { realtime } from "bun-clock";
import { clockSteps } from "bun-clock/timers";
import { expectNear, MS, nextTurn, SECOND } from "../support/expect.ts";

const { warp } = dlopen(process.env.WARPED_CLOCK, { warp: { args: ["i32", "i64", "f64"] } }).symbols;

test("each step is found, with its size", async () => {
  await using steps = clockSteps();
  for (const ns of [3600n * SECOND, -3600n * SECOND]) {
    await nextTurn();
    warp(realtime.id, ns, 0);
    expectNear((await steps.next()).value.deltaNs, ns, 100n * MS);
  }
});
