// Runs where there is no JIT, and so no FFI.

import { expect, test } from "bun:test";
import { boottime, monotonic } from "bun-clock";
import { expectBetween, expectClockError, MS } from "../support/expect.ts";
import { BUN, fixture, output, runFixture } from "../support/processes.ts";

test("errors and the doctor name the JIT", async () => {
  expectClockError(boottime.ms, "ENOTSUP", /needs the JIT.*MemoryDenyWriteExecute/);
  expect(await output([BUN, "src/cli/main.ts", "doctor"])).toMatch(
    /^Back end +portable, because bun:ffi needs the JIT/m,
  );
});

test("Workers and children share the main thread's origin", async () => {
  await Bun.sleep(300);
  const worker = new Worker(fixture("worker.ts"));
  const stamp = () =>
    new Promise((resolve) => {
      worker.onmessage = ({ data }) => resolve(data);
      worker.postMessage("stamp");
    });
  for (const ask of [stamp, stamp, async () => BigInt((await runFixture("readings.ts")).monotonic)]) {
    const sent = monotonic.ns();
    expectBetween(await ask(), sent - MS, monotonic.ns() + MS);
  }
  worker.terminate();
});
