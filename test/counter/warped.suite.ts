// Runs with test/c/warped-clock.c preloaded, which does to this process's clocks what only the guest may do for real.

import { dlopen } from "bun:ffi";
import { expect, test } from "bun:test";
import { boottime, monotonic, realtime, tai } from "bun-clock";
import { createCounter, fastClock } from "bun-clock/counter";
import { MS, SECOND } from "../support/expect.ts";
import { expectFollows, expectShowsSoon, follow, NATIVE_FORMS } from "../support/fast-clock.ts";

const { symbols } = dlopen(process.env.WARPED_CLOCK, { warp: { args: ["i32", "i64", "f64"] } });
/** The rate gets a tiny fraction, because after many calls Bun 1.3's FFI garbles a whole number given for a double. */
const warp = (id, stepNs, ppm) => symbols.warp(id, stepNs, ppm + 1e-9);

test("the counter is in use, or the rest would show nothing", () => {
  expect([fastClock(realtime).source, createCounter().source]).toEqual(["tsc", "tsc"]);
});

// No step back here lasts a few milliseconds, because a stall as long would hide it for one more window.
test.each(NATIVE_FORMS)("a step of any size either way, a leap second among them, shows in %s within 1 ms", (form) => {
  for (const clock of [realtime, tai]) {
    for (const ns of [
      3600n * SECOND,
      -SECOND,
      SECOND,
      5000n,
      -5000n,
      300_000n,
      -300_000n,
      -500_000n,
      2n ** 32n * SECOND,
    ])
      expectShowsSoon([clock], () => warp(clock.id, ns, 0), form);
  }
});

test.each(NATIVE_FORMS)("a suspend shows in %s within 1 ms", (form) => {
  expectShowsSoon([boottime], () => warp(boottime.id, 3600n * SECOND, 0), form);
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

test("wholeMs stays in order with ns while the counter runs ahead of the clock, and behind it", () => {
  const { wholeMs, ns } = fastClock(monotonic);
  let outOfOrder = 0;
  for (let round = 0; round < 300; round++) {
    warp(monotonic.id, 0n, round % 2 === 0 ? -100_000 : 100_000);
    for (let last = 0, end = wholeMs() + 1, read = 0; last <= end; read++) {
      const ms = read % 5 === 0 ? Number(ns() / MS) : wholeMs();
      if (ms < last) outOfOrder++;
      last = ms;
    }
  }
  expect(outOfOrder).toBe(0);
});
