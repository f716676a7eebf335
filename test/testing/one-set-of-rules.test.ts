// Timers do the same in every way of faking time as they do in real time.

import { describe, expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { IS_LINUX } from "../support/needs.ts";
import { fromBun14, prepareRuns } from "../support/preloads.ts";
import { CHILD_PATIENCE_MS } from "../support/real-work.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const { cwd, expectAllPass } = prepareRuns("none");

/** The preload of each way. */
const WAYS = { "real time": "none", withFakeTime: "none", auto: "auto", "fast-forward": "fast-forward" };
const runIn = (WAY, file, config = WAYS[WAY]) =>
  expectAllPass([file], {
    flags: [`--config=${config}.toml`],
    env: { WAY, BUN_CLOCK_PATIENCE: `${CHILD_PATIENCE_MS}` },
  });

/** Each way with its config. Linux also runs the preloads with wrapped calls, which other systems always have. */
const RUNS = [
  ...Object.entries(WAYS),
  ...(IS_LINUX ? ["auto", "fast-forward"].map((way) => [way, `${way}-wrapped`]) : []),
];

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
  const ordersIn = async ([way, config]) =>
    JSON.parse(/^orders: (.*)/m.exec((await runIn(way, "every-way/programs", config)).stderr)[1]);
  const orders = await Promise.all(RUNS.map(ordersIn));
  expect(new Set(orders[0]).size).toBeGreaterThan(100);
  for (const [at, run] of RUNS.entries()) expect({ run, orders: orders[at] }).toEqual({ run, orders: orders[0] });
});
