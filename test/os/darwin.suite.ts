// Runs against test/c/darwin.c.

import { dlopen } from "bun:ffi";
import { expect, test } from "bun:test";
import {
  boottime,
  clocks,
  monotonic,
  monotonicCoarse,
  monotonicRaw,
  processCpu,
  realtime,
  tai,
  threadCpu,
} from "bun-clock";
import { clockOffset, diagnose } from "bun-clock/system";
import { clockSteps, sleep, sleepUntil } from "bun-clock/timers";
import { expectEveryFormBetween, expectNear, SECOND, thrownBy, track } from "../support/expect.ts";
import { cReading } from "../support/witness.ts";

const { fail_with, shift_wall } = dlopen(process.env.DARWIN_STAND_IN, {
  fail_with: { args: ["i32"] },
  shift_wall: { args: ["i32"] },
}).symbols;
const DAY = 86_400n * SECOND;

test("each clock is mapped by meaning", () => {
  expect(diagnose().backend).toBe("darwin");
  expect(clocks.filter(({ available }) => available).map(({ id }) => id)).toEqual([0, 0, 8, 9, 8, 4, 12, 16]);
  const wholeUs = (name) => () => (cReading(name) / 1000n) * 1000n;
  expectEveryFormBetween(realtime, wholeUs("CLOCK_REALTIME"));
  expectEveryFormBetween(processCpu, wholeUs("CLOCK_PROCESS_CPUTIME_ID"));
  expectEveryFormBetween(threadCpu, () => cReading("CLOCK_THREAD_CPUTIME_ID"));
  for (const clock of [monotonic, monotonicRaw])
    expectEveryFormBetween(clock, () => cReading("CLOCK_MONOTONIC") + 8n * DAY);
  expectEveryFormBetween(monotonicCoarse, () => cReading("CLOCK_MONOTONIC_COARSE") + 8n * DAY);
  expectEveryFormBetween(boottime, () => cReading("CLOCK_BOOTTIME") + 4n * DAY);
});

test("clockOffset gives no bound for the coarse clock, which can lag by far more than its resolution", () => {
  const uncertainties = [monotonicCoarse, monotonic].map((clock) => clockOffset(clock, realtime).uncertaintyNs);
  expect(uncertainties.map(Number.isFinite)).toEqual([false, true]);
});

test("errors carry Darwin's numbers", () => {
  expect(thrownBy(tai.ns)).toMatchObject({ code: "ENOTSUP", errno: -45 });
  for (const [code, errno] of Object.entries({ EAGAIN: 35, ENOTSUP: 45, ECANCELED: 89, EINVAL: 22 })) {
    fail_with(errno);
    const error = thrownBy(monotonic.ms);
    fail_with(0);
    expect(error).toMatchObject({ code, errno: -errno });
  }
});

test("a wall-clock deadline is checked again, and follows steps both ways", async () => {
  const relative = track(sleep(600_000, { clock: realtime, ref: false }));
  const inAnHour = sleepUntil(new Date(Date.now() + 3_600_000));
  const soon = track(sleepUntil(new Date(Date.now() + 20)));
  shift_wall(-3600);
  await Bun.sleep(400);
  expect(soon.settled).toBe(false);
  shift_wall(7200);
  await inAnHour;
  shift_wall(0);
  expect([soon.settled, relative.settled]).toEqual([true, false]);
});

test("steps are found by polling", async () => {
  await using steps = clockSteps();
  for (const [shift, delta] of [
    [3600, 3600n],
    [0, -3600n],
  ]) {
    shift_wall(shift);
    expectNear((await steps.next()).value.deltaNs, delta * SECOND, SECOND / 10n);
  }
});
