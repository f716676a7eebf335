import { expect, test } from "bun:test";
import { stopwatch, threadCpu } from "bun-clock";

// CPU time leaves out the time spent waiting for a core, so a busy machine does not fail the test.
test("sorting stays within its CPU budget", () => {
  const numbers = Float64Array.from({ length: 10_000 }, Math.random);
  const cpu = stopwatch(threadCpu);
  numbers.sort();
  expect(cpu.elapsedMs()).toBeLessThan(250);
});
