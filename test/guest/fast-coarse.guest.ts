import "./guard.ts";
import { beforeEach, expect, test } from "bun:test";
import { boottime, monotonic, monotonicCoarse, realtime, realtimeCoarse, tai } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { adjustClock } from "bun-clock/system";
import { named, platform } from "../../src/os/seam.ts";
import { expectEveryFormBetween, SECOND } from "../support/expect.ts";
import { countOutside } from "../support/fast-coarse.ts";
import { announceLeapSecond, HOUR, resetClocks, suspend } from "./machine.ts";

const COARSE = [realtimeCoarse, monotonicCoarse];

beforeEach(resetClocks);

/** With both clocks in use and a reading kept, the very first read after `change` shows it. */
function expectShowsAtOnce(change) {
  for (const plain of COARSE) expect([fastClock(plain).source, countOutside(plain, 3)]).toEqual(["vvar", 0]);
  for (const plain of COARSE) fastClock(plain).ns();
  change();
  for (const plain of COARSE) expectEveryFormBetween(fastClock(plain), plain.ns);
}

test("a fast coarse clock shows a step either way at the next read", () => {
  for (const step of [HOUR, -HOUR, SECOND, -SECOND, 300_000n, -300_000n])
    expectShowsAtOnce(() => adjustClock(realtime, { step }));
});

test("a fast coarse clock shows a suspend at the next read", () => {
  const gap = boottime.ns() - monotonic.ns();
  expectShowsAtOnce(() => suspend(5));
  expect(boottime.ns() - monotonic.ns() - gap).toBeGreaterThan(SECOND);
});

// Here, because on this kernel some pages of [vvar] give SIGBUS. A precise clock's reading is in none of them.
test("looking through every page does not end the process", () => {
  expect(platform.findReading(named.monotonic)).toContain("is not in the kernel's [vvar] page");
});

// Last, because it leaves the clock synchronized for a while, and the kernel then sets the RTC.
test("a fast coarse clock agrees with the plain one all through a leap second", () => {
  announceLeapSecond();
  let outside = 0;
  while (tai.ms() - realtime.ms() < 500) outside += countOutside(realtimeCoarse, 3);
  for (const plain of COARSE) outside += countOutside(plain, 300);
  expect(outside).toBe(0);
});
