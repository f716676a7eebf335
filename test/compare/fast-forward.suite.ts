// Run under the fast-forward preload, by set-ups.test.ts.

import { expect, jest, test } from "bun:test";
import { monotonic } from "bun-clock";
import { compare } from "bun-clock/compare";
import { followFakeTimers } from "bun-clock/testing";

test("a wait that is skipped counts in full", async () => {
  const nap = (minutes) => () => Bun.sleep(minutes * 60_000);
  const { verdict, typical, beforeNs } = await compare(nap(10), nap(20));
  expect([verdict, typical.ratio, beforeNs >= 600e9]).toEqual(["slower", expect.closeTo(2, 1), true]);
});

test("fake timers that our clocks follow are refused all the same", async () => {
  followFakeTimers();
  jest.useFakeTimers();
  const [first, second] = [monotonic.ns(), monotonic.ns()];
  const error = await compare(Date.now, Date.now).catch((error) => error);
  jest.useRealTimers();
  expect([second, error.code]).toEqual([first, "EBUSY"]);
});
