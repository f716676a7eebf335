import { expect, test } from "bun:test";
import { boottime, type Clock, monotonic } from "bun-clock";
import { fakeTime } from "bun-clock/testing";

function takeLease(ms: number, clock: Clock) {
  const expiry = clock.ms() + ms;
  return { isHeld: () => clock.ms() < expiry };
}

test("the bug: on monotonic, a 30-second lease survives an hour with the lid closed", () => {
  using time = fakeTime();
  const lease = takeLease(30_000, monotonic);
  time.suspend(3_600_000);
  expect(lease.isHeld()).toBe(true); // the server gave it to someone else long ago
});

test("the fix: boottime counts the suspend, and still ignores the wall clock", () => {
  using time = fakeTime();
  const lease = takeLease(30_000, boottime);
  time.setRealtime(new Date("2040-01-01"));
  expect(lease.isHeld()).toBe(true);
  time.suspend(3_600_000);
  expect(lease.isHeld()).toBe(false);
});
