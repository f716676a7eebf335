// Runs in a guest that keeps time with its TSC. The emulated CPU does not call that invariant, so this says it is.

import "./guard.ts";
import { test as always, beforeEach, expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { boottime, monotonic, monotonicRaw, realtime, stopwatch, tai } from "bun-clock";
import { createCounter, fastClock } from "bun-clock/counter";
import { adjustClock } from "bun-clock/system";
import { sourceOf } from "../../src/clock/source.ts";
import { expectBetween, MS, SECOND } from "../support/expect.ts";
import { expectFollows, expectShowsSoon, NATIVE_FORMS } from "../support/fast-clock.ts";
import { countWrongWholeMs } from "../support/fast-whole-ms.ts";
import { testIf } from "../support/needs.ts";
import { output } from "../support/processes.ts";
import { announceLeapSecond, HOUR, resetClocks, suspend } from "./machine.ts";

writeFileSync(
  "/tmp/cpuinfo",
  readFileSync("/proc/cpuinfo", "utf8").replace(/^flags.*/m, "$& constant_tsc nonstop_tsc"),
);
await output(["mount", "--bind", "/tmp/cpuinfo", "/proc/cpuinfo"]);

beforeEach(resetClocks);

/** Emulated reads are too slow to anchor on until they have been compiled, and on a slow host for good. */
function earnsWindow() {
  const fast = fastClock(realtime);
  const { lastNs } = sourceOf(fast).cycles.window;
  for (const giveUpAt = monotonic.ms() + 60_000; monotonic.ms() < giveUpAt; ) {
    for (let read = 0; read < 1000; read++) fast.ns();
    if (lastNs.getBigInt64(0, true) > 0n) return true;
  }
  return false;
}

const test = testIf(fastClock(realtime).source === "tsc" && earnsWindow(), "the emulated counter is unusable");

test("a step either way shows within 1 ms, and does not move the steady clocks", () => {
  for (const step of [HOUR, -HOUR, 300_000n, -300_000n]) {
    for (const clock of [realtime, tai, monotonic]) {
      for (const form of NATIVE_FORMS) expectShowsSoon([clock], () => adjustClock(realtime, { step }), form);
      expect(countWrongWholeMs(clock, 10)).toBe(0);
    }
  }
});

test("it stays within 2 µs through changes of frequency", () => {
  for (const frequencyPpm of [500, 0, -500, 500]) {
    adjustClock(realtime, { frequencyPpm });
    for (const clock of [realtime, monotonic]) expectFollows(clock, 100n * MS);
  }
});

test("a suspend shows within 1 ms", () => {
  const [before, gap] = [fastClock(monotonic).ns(), boottime.ns() - monotonic.ns()];
  expectShowsSoon([monotonic, realtime, boottime], () => suspend(5));
  expect(boottime.ns() - monotonic.ns() - gap).toBeGreaterThan(SECOND);
  expect(fastClock(monotonic).ns()).toBeGreaterThan(before);
});

test("a counter leaves out a suspend of several seconds, and does not go back", () => {
  const [{ ns }, raw] = [createCounter(), stopwatch(monotonicRaw)];
  // Its windows grow while it is read.
  while (raw.elapsedMs() < 1500) ns();
  const [rawBefore, before] = [raw.elapsedNs(), ns()];
  suspend(5);
  expectBetween(ns() - before, 0, raw.elapsedNs() - rawBefore + 4000);
});

// Last, because it leaves the clock synchronized for a while, and the kernel then sets the RTC.
test("a leap second shows within 1 ms, and TAI never goes back", () => {
  announceLeapSecond();
  const [wall, atomic] = [fastClock(realtime), fastClock(tai)];
  let [lastWall, lastAtomic, wentBack] = [realtime.ns(), 0n, false];
  expectShowsSoon([realtime], () => {
    for (let now = lastWall; now >= lastWall; now = realtime.ns()) {
      lastWall = now;
      wall.ns();
      const ns = atomic.ns();
      wentBack ||= ns < lastAtomic;
      lastAtomic = ns;
    }
  });
  expect(wentBack).toBe(false);
  expectBetween(atomic.ns() - wall.ns(), SECOND / 2n, 2n * SECOND);
});

always("the fast clock is on the counter, or says why not", () => {
  const { source, reason } = fastClock(realtime);
  expect(reason ?? source).toMatch(/^tsc$|keeps time with/);
});
