// Run after leaves-fake.suite.ts, by set-ups.test.ts.

import { expect, test } from "bun:test";
import { compare } from "bun-clock/compare";

test("compare is the file's first use of a clock", async () => {
  expect((await compare(Math.random, Math.random, { duration: 1 })).beforeNs).toBeGreaterThan(0);
});
