// node:timers and node:timers/promises, imported before the fake.

import { expect, spyOn, test } from "bun:test";
import { hostname } from "node:os";
import timers, {
  clearInterval as nodeClear,
  setInterval as nodeInterval,
  setTimeout as nodeTimeout,
} from "node:timers";
import { setInterval as every, scheduler, setTimeout as wait } from "node:timers/promises";
import { promisify } from "node:util";
import { monotonic } from "bun-clock";
import { withFakeTime } from "bun-clock/testing";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const WAYS = Object.entries({
  setTimeout: (ms) => new Promise((resolve) => nodeTimeout(resolve, ms)),
  "the default export": (ms) => new Promise((resolve) => timers.setTimeout(resolve, ms)),
  setInterval: (ms) =>
    new Promise((resolve) => {
      const timer = nodeInterval(() => resolve(nodeClear(timer)), ms);
    }),
  "the promised setTimeout": (ms) => wait(ms),
  "the promised setInterval": async (ms) => {
    let count = 0;
    for await (const _ of every(ms / 2)) if (++count === 2) break;
  },
  "scheduler.wait": (ms) => scheduler.wait(ms),
  "require()": (ms) => require("node:timers/promises").setTimeout(ms),
  "import()": async (ms) => (await import("node:timers/promises")).default.setTimeout(ms),
  promisify: (ms) => promisify(setTimeout)(ms),
  "promisify of the imported name": (ms) => promisify(nodeTimeout)(ms),
});

test.each(WAYS)("%s follows the fake, and is real again afterwards", async (_name, sleepFor) => {
  const names = () => [nodeTimeout, nodeInterval, nodeClear, wait, every, scheduler.wait, timers.setTimeout];
  const before = names();
  await withFakeTime(
    async (time) => {
      await sleepFor(60_000);
      expect([Date.now(), time.pending]).toEqual([60_000, 0]);
    },
    { now: 0 },
  );
  expect(names().filter((now, at) => now !== before[at])).toEqual([]);
  const start = monotonic.ms();
  await sleepFor(40);
  expect(monotonic.ms() - start).toBeGreaterThanOrEqual(20);
});

test("the promises give the same values and errors as in real time", async () => {
  async function outcomes() {
    const controller = new AbortController();
    const { signal } = controller;
    const calls = [
      wait(1, "value"),
      wait(),
      wait(100_000, 1, { signal }),
      every(100_000, 1, { signal }).next(),
      scheduler.wait(100_000, { signal }),
      wait(1, 1, { signal: AbortSignal.abort("early") }),
      wait("soon"),
      wait(1, 1, null),
      wait(1, 1, { ref: 0 }),
      wait(1, 1, { signal: {} }),
    ];
    const settled = Promise.all(calls.map((call) => call.catch(({ name, code }) => [name, code])));
    controller.abort("why");
    return settled;
  }
  expect(await withFakeTime(outcomes, { strict: true })).toEqual(await outcomes());
});

test("strict counts their timers, unless ref is false", async () => {
  const leak = (method) => withFakeTime(() => void nodeTimeout(() => {}, 1e6)[method](), { strict: true });
  await leak("unref");
  await withFakeTime(() => void wait(1e6, 1, { ref: false }), { strict: true });
  expect(await leak("ref").catch(({ code }) => code)).toBe("EBUSY");
});

test("somebody else's spy on a built-in module does not leak into imported names", async () => {
  const spy = spyOn(require("node:os"), "hostname");
  const before = "mock" in hostname;
  await withFakeTime(() => wait(5));
  spy.mockRestore();
  expect([before, "mock" in hostname]).toEqual([false, false]);
});
