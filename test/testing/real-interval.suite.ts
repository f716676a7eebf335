// Exact time beside a real interval, which holds the event loop. It has a process of its own, because on Bun 1.4.0 a
// request that another test has left open would hide the interval.

import { afterAll, beforeEach, expect, test } from "bun:test";
import { stat } from "node:fs/promises";
import { withFakeTime } from "bun-clock/testing";
import { realMs } from "../../src/testing/bun/real-time.ts";
import { AMPLE, ENDLESS, timed } from "../support/real-work.ts";

let interval = null;
const start = (callback) => (interval = setInterval(callback, 10));
// A sleep with this much patience finds the event loop free, so that nothing is left over from another test.
const startAfresh = () => clearInterval(interval) ?? withFakeTime(() => Bun.sleep(1), ENDLESS);
beforeEach(startAfresh);
afterAll(startAfresh);

test("one that reads a file again and again does not stop time", async () => {
  start(() => stat("."));
  expect(await timed(() => Bun.sleep(1000), { patience: 100 })).toEqual([undefined, 1000]);
});

test("it is not waited for again after a request to a server of ours", async () => {
  using server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => Bun.sleep(5).then(() => new Response()) });
  const patience = 200;
  let slowSleeps = 0;
  async function work() {
    for (let round = 0; round < 10; round++) {
      await fetch(server.url);
      const startMs = realMs();
      await Bun.sleep(5);
      if (realMs() - startMs >= patience) slowSleeps++;
    }
  }
  start(() => {});
  await withFakeTime(work, { patience });
  // The limit allows for a loaded machine: if patience were spent each time, all ten would be slow.
  expect(slowSleeps).toBeLessThan(10);
});

test("one that has ended does not make later tests overlook real work", async () => {
  start(() => {});
  await withFakeTime(() => Bun.sleep(1), AMPLE);
  clearInterval(interval);
  await withFakeTime(() => Bun.sleep(1), AMPLE);
  const realSleep = Bun.sleep(100);
  expect(await timed(() => realSleep, AMPLE)).toEqual([undefined, 0]);
});
