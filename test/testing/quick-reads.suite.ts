// It runs in a process of its own, because `Bun.main` no longer follows the test files once it has been set.

import { expect, mock, test } from "bun:test";
import { realNs } from "../../src/testing/bun/real-time.ts";
import { throttleReads } from "../../src/testing/driver/quick-reads.ts";
import { SECOND } from "../support/expect.ts";

test("within one millisecond a quick read brings the clocks up to date only after a skip, or in a new file", () => {
  const clocks = { elapsed: 0n, read: () => 0n };
  // The millisecond does not end while this test runs.
  const pace = { pacedTo: realNs() + 3600n * SECOND };
  const update = mock();
  const read = throttleReads({ clocks }, pace, update);
  function expectUpdates(count) {
    read();
    read();
    expect(update).toHaveBeenCalledTimes(count);
  }
  expectUpdates(1);
  clocks.elapsed++;
  expectUpdates(2);
  Bun.main = "next-file.ts";
  expectUpdates(3);
});
