// Runs with test/c/warped-clock.c preloaded, which does to this process's clocks what only the guest may do for real.

import { dlopen } from "bun:ffi";
import { expect, test } from "bun:test";
import { boottime, monotonic, realtime, tai } from "bun-clock";
import { createCounter, fastClock } from "bun-clock/counter";
import { MS, SECOND } from "../support/expect.ts";
import { expectFollows, expectShowsSoon, follow } from "../support/fast-clock.ts";

const { warp } = dlopen(process.env.WARPED_CLOCK, { warp: { args: ["i32", "i64", "f64"] } }).symbols;

test("the counter is in use, or the rest would show nothing", () => {
  expect([fastClock(realtime).source, createCounter().source]).toEqual(["tsc", "tsc"]);
});

test("a step of any size either way, a leap second among them, shows within 1 ms", () => {
  for (const clock of [realtime, tai]) {
    for (const ns of [3600n * SECOND, -SECOND, SECOND, 5000n, -5000n, 300_000n, -300_000n, -MS, 2n ** 32n * SECOND])
      expectShowsSoon([clock], () => warp(clock.id, ns, 0));
  }
});

test("a suspend shows within 1 ms", () => {
  expectShowsSoon([boottime], () => warp(boottime.id, 3600n * SECOND, 0));
});

test("it stays within 2 µs while the frequency changes by 500 ppm and more", () => {
  for (let round = 0; round < 20; round++) {
    for (const ppm of [500, 0, -500, 500, -500]) {
      warp(realtime.id, 0n, ppm);
      expectFollows(realtime, 2n * MS);
    }
  }
});

test("under the fastest slew it never goes back, and strays by that rate for half a millisecond at most", () => {
  const fast = fastClock(monotonic);
  for (let round = 0; round < 40; round++) {
    const before = fast.ns();
    warp(monotonic.id, 0n, round % 2 === 0 ? -100_000 : 0);
    expect(fast.ns()).toBeGreaterThanOrEqual(before);
    const { worstNs, wentBack } = follow(monotonic, 2n * MS);
    expect([worstNs <= 52_000, wentBack]).toEqual([true, false]);
  }
});
