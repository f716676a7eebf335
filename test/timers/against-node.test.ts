import { expect, test } from "bun:test";
import { runFixture } from "../support/processes.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const options = { ref: fc.boolean(), spin: fc.constantFrom(0, 0, 0.3, "auto") };
const abort = fc.constantFrom("never", "never", "before", "at once", "in a microtask");
const program = fc.record({
  shorts: fc.array(fc.record({ ...options, abort, ms: fc.nat(6) }), { minLength: 1, maxLength: 6 }),
  longs: fc.array(fc.record({ ...options, endsWith: fc.nat(5) }), { maxLength: 5 }),
});

test("random mixes of waits, aborts and ref end, and hold the process, as in node:timers/promises", async () => {
  const held = new Set();
  await fc.assert(
    fc.property(fc.noBias(program), async (waits) => {
      const [ours, node] = await Promise.all(
        ["ours", "node"].map((which) => runFixture("wait-program.ts", [which, JSON.stringify(waits)])),
      );
      expect(ours).toEqual(node);
      expect(Object.keys(ours.outcomes).length).toBeGreaterThanOrEqual(waits.shorts.length);
      held.add(ours.held);
    }),
    { numRuns: process.env.TEST_FOREIGN ? 12 : 40 },
  );
  expect(held.size).toBe(2);
});
