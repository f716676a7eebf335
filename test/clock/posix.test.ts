// The calls that only read. Those that could change a clock are in test/guest.

import { expect, test } from "bun:test";
import { closeSync, openSync } from "node:fs";
import { monotonic, monotonicCoarse, realtime, tai } from "bun-clock";
import * as posix from "bun-clock/posix";
import { syncStatus } from "bun-clock/system";
import { TIMEX_BYTES, TIMEX_LAYOUT } from "../../src/kernel/timex.ts";
import { expectBetween, expectClockError, MS } from "../support/expect.ts";
import { onLinux, testWith } from "../support/needs.ts";
import { allowSlowMachine } from "../support/time-limit.ts";
import { cHeaderValue } from "../support/witness.ts";

allowSlowMachine();

const { CLOCK_MONOTONIC, clock_getres, clock_gettime, clock_nanosleep, clockIdToFd, fdToClockId, Timespec } = posix;

testWith("cc")("every constant has the value in the C headers", () => {
  const constants = Object.entries(posix).filter(([, value]) => typeof value === "number");
  expect(constants).toHaveLength(36);
  expect(constants).toEqual(constants.map(([name]) => [name, cHeaderValue(name)]));
});

testWith("cc")("struct timex has the layout in the C headers", () => {
  expect([TIMEX_BYTES, 16]).toEqual([cHeaderValue("sizeof(struct timex)"), cHeaderValue("sizeof(struct timespec)")]);
  for (const [field, layout] of Object.entries(TIMEX_LAYOUT)) {
    expect([field, ...layout]).toEqual([field, cHeaderValue(`offset of ${field}`), cHeaderValue(`size of ${field}`)]);
  }
});

test("clock_gettime and clock_getres fill a Timespec, and clock_getres takes null", () => {
  const out = new Timespec();
  const before = monotonic.ns();
  clock_gettime(CLOCK_MONOTONIC, out);
  expectBetween(out.toNs(), before, monotonic.ns());
  clock_getres(posix.CLOCK_MONOTONIC_COARSE, out);
  expect(out.toNs()).toBe(monotonicCoarse.resolution());
  expect(clock_getres(CLOCK_MONOTONIC, null)).toBeUndefined();
  expectClockError(() => clock_getres(99, null), "EINVAL");
});

onLinux("descriptors and clock ids convert as the C macros do", () => {
  expect([0, 3, 1000].map(fdToClockId)).toEqual([-5, -29, -8005]);
  for (const fd of [0, 3, 2 ** 28 - 1]) expect(clockIdToFd(fdToClockId(fd))).toBe(fd);
  for (const fd of [-1, 2 ** 28, 0.5]) expect(() => fdToClockId(fd)).toThrow(RangeError);
  for (const id of [3, -6]) expect(() => clockIdToFd(id)).toThrow(RangeError);
  const fd = openSync("/dev/null", "r");
  expectClockError(() => clock_gettime(fdToClockId(fd), new Timespec()), "EINVAL", /not a clock device/);
  closeSync(fd);
});

onLinux("clock_nanosleep sleeps for a span or until a deadline, and passes the kernel's refusals on", () => {
  const start = monotonic.ns();
  clock_nanosleep(CLOCK_MONOTONIC, 0, Timespec.fromNs(2n * MS));
  expect(monotonic.ns() - start).toBeGreaterThanOrEqual(2n * MS);
  const deadline = realtime.ns() + 2n * MS;
  clock_nanosleep(posix.CLOCK_REALTIME, posix.TIMER_ABSTIME, Timespec.fromNs(deadline), null);
  expect(realtime.ns()).toBeGreaterThanOrEqual(deadline);
  expectClockError(
    () => clock_nanosleep(CLOCK_MONOTONIC, 0, Object.assign(new Timespec(), { nsec: 1e9 })),
    "EINVAL",
    /nsec/,
  );
  expectClockError(() => clock_nanosleep(CLOCK_MONOTONIC, 0, Timespec.fromNs(-1n)), "EINVAL", /negative/);
  expectClockError(() => clock_nanosleep(posix.CLOCK_THREAD_CPUTIME_ID, 0, new Timespec()), "EINVAL", /never wake/);
  expectClockError(() => clock_nanosleep(posix.CLOCK_MONOTONIC_RAW, 0, new Timespec()), "ENOTSUP");
});

onLinux("syncStatus reads without privilege, and agrees with the clocks", () => {
  const status = syncStatus();
  const before = realtime.ms();
  const offset = tai.ms() - status.taiOffset * 1000;
  expectBetween(offset, before - 0.001, realtime.ms() + 0.001);
  expectBetween(status.maxErrorNs, 0, 16e9);
  expectBetween(status.frequencyPpm, -500, 500);
});
