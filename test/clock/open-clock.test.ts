// What is not a clock. A real device is in test/guest.

import { expect, test } from "bun:test";
import { openClock } from "bun-clock";
import { expectClockError, openDescriptors } from "../support/expect.ts";
import { onLinux, testWith } from "../support/needs.ts";
import { BUN, output, run, temporaryFolder, withoutSys } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

onLinux("each thing that is no clock gets an error that says what it is, and leaks nothing", async () => {
  using folder = temporaryFolder();
  await output(["mkfifo", `${folder.path}/fifo`]);
  const before = openDescriptors();
  for (let round = 0; round < 50; round++) {
    expectClockError(() => openClock(`${folder.path}/missing`), "ENOENT", /no such file/);
    expectClockError(() => openClock(import.meta.path), "EINVAL", /a regular file, not a clock/);
    expectClockError(() => openClock(folder.path), "EINVAL", /a directory, not a clock/);
    expectClockError(() => openClock(`${folder.path}/fifo`), "EINVAL", /a FIFO, not a clock/);
    expectClockError(() => openClock("/dev/null"), "EINVAL", /a device of another kind, not a clock/);
  }
  expect(openDescriptors()).toBeLessThanOrEqual(before);
});

testWith("namespaces")("without /sys, the kernel is asked whether a device is a clock", async () => {
  const { stderr } = await run([...withoutSys, BUN, "src/cli/main.ts", "/dev/null"]);
  expect(stderr).toContain("a device of another kind");
});

test("bad arguments are refused", () => {
  for (const path of [3, undefined, "/dev/null\0"]) expect(() => openClock(path)).toThrow(TypeError);
  for (const options of [null, true, { write: "yes" }, { writable: true }])
    expect(() => openClock("/dev/null", options)).toThrow(TypeError);
});
