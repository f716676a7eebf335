// Timers do the same in every way of faking time as they do in real time.

import { describe, expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fromBun14, prepareRuns } from "../support/preloads.ts";
import { CHILD_PATIENCE_MS } from "../support/real-work.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { cwd, expectAllPass } = prepareRuns("none");

/** The preload of each way. */
const WAYS = { "real time": "none", withFakeTime: "none", "fast-forward": "fast-forward" };
const runIn = (WAY, file) =>
  expectAllPass([file], {
    flags: [`--config=${WAYS[WAY]}.toml`],
    env: { WAY, PATIENCE_MS: `${CHILD_PATIENCE_MS}` },
  });

describe("the table of behaviours holds", () => {
  for (const way of Object.keys(WAYS)) fromBun14(way, () => runIn(way, "every-way/behaviours"));
});

const stepOf = (kinds, depth) =>
  fc.record({
    kind: fc.constantFrom(...kinds),
    clears: fc.option(fc.nat(7), { freq: 2 }),
    isBusy: fc.nat(19).map((one) => one === 0),
    next: depth
      ? fc.array(stepOf(["tick", "promise", "microtask", "immediate"], depth - 1), { maxLength: 3 })
      : fc.constant([]),
  });

fromBun14("random programs give their events in the order of real time", async () => {
  const program = fc.array(stepOf(["timeout", "interval", "sleep"], 3), { minLength: 1, maxLength: 6 });
  writeFileSync(join(cwd, "programs.json"), JSON.stringify(await fc.sample(program, 200)));
  const ordersIn = async (way) => JSON.parse(/^orders: (.*)/m.exec((await runIn(way, "every-way/programs")).stderr)[1]);
  const orders = await Promise.all(Object.keys(WAYS).map(ordersIn));
  expect(new Set(orders[0]).size).toBeGreaterThan(100);
  for (const [at, run] of Object.keys(WAYS).entries())
    expect({ run, orders: orders[at] }).toEqual({ run, orders: orders[0] });
});
