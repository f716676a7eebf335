// Exactness is tested on scripted readings and in a time namespace, in the suites beside this file.

import { expect, test } from "bun:test";
import { clocks, monotonic, stopwatch } from "bun-clock";
import { createCounter } from "bun-clock/counter";
import { fakeTime } from "bun-clock/testing";
import { expectBetween } from "../support/expect.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

test("on every clock and on a counter, a span lies between the clock's own readings", () => {
  for (const clock of [...clocks.filter(({ available }) => available), createCounter()]) {
    const outerStart = clock.ns();
    const { elapsedNs } = stopwatch(clock);
    const innerStart = clock.ns();
    Bun.sleepSync(10);
    const innerEnd = clock.ns();
    expectBetween(elapsedNs(), Number(innerEnd - innerStart), Number(clock.ns() - outerStart));
  }
});

test("one made under a fake starts again at its first use afterwards, whichever method that is", () => {
  const time = fakeTime();
  const watches = ["elapsedNs", "elapsedMs", "lapNs", "reset"].map((method) => [method, stopwatch()]);
  time.advance(3_600_000);
  time.restore();
  for (const [method, watch] of watches) {
    const before = monotonic.ns();
    expect(watch[method]() ?? 0).toBe(0);
    Bun.sleepSync(2);
    expectBetween(watch.lapNs(), 1e6, Number(monotonic.ns() - before));
  }
});

test("what is not a clock is refused", () => {
  for (const clock of [null, "monotonic", 1, {}, performance]) expect(() => stopwatch(clock)).toThrow(TypeError);
});
