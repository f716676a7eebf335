// Nothing can stop time for good, and nothing that ends by itself is cut short.

import { afterAll, beforeAll, beforeEach, describe, expect, test } from "bun:test";
import { stat } from "node:fs/promises";
import bcrypt from "bcrypt";
import { createFakeTime, fakeTime, withFakeTime } from "bun-clock/testing";
import { sleep } from "bun-clock/timers";
import { nextTurn, openDescriptors, track } from "../support/expect.ts";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { runSuite } from "../support/processes.ts";
import {
  ENDLESS,
  expectPatienceSpentOnce,
  MANY_JUMPS_MS,
  startWorker,
  timed,
  whereThreadsShow,
} from "../support/real-work.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const yieldOften = async (count) => {
  for (let turn = 0; turn < count; turn++) await nextTurn();
};

test.each([
  ["setImmediate", nextTurn, { patience: 20 }],
  ["setImmediate, with no patience", nextTurn, { patience: 0 }],
  ["a zero delay", () => new Promise((resolve) => setTimeout(resolve, 0)), { patience: 20 }],
  ["a file", () => stat("."), { patience: 300 }],
])("a poll with %s ends with its timer, and lets no later one fire", (_name, poll, options) =>
  withFakeTime(async () => {
    const [start, ready, late] = [performance.now(), track(Bun.sleep(10)), track(Bun.sleep(60_000))];
    while (!ready.settled) await poll();
    expect([performance.now() - start, late.settled]).toEqual([10, false]);
  }, options),
);

test("a long run of yields takes no fake time, under run or an advance", async () => {
  expect(await timed(() => yieldOften(20_000))).toEqual([undefined, 0]);
  // An advance has only the default patience, in CPU time. Under emulation one full collection could use that up.
  Bun.gc(true);
  using time = fakeTime({ timers: true });
  const start = performance.now();
  const ended = yieldOften(1000).then(() => performance.now() - start);
  await time.advanceAsync(5);
  expect(await ended).toBe(0);
});

test("a poll that never ends costs patience once, not at each jump", async () => {
  let isOver = false;
  const work = async () => {
    (async () => {
      while (!isOver) await nextTurn();
    })();
    await Bun.sleep(MANY_JUMPS_MS);
    isOver = true;
  };
  expect(await expectPatienceSpentOnce(work)).toEqual([undefined, MANY_JUMPS_MS]);
});

testIf(!IS_BEFORE_BUN_14, "the event loop is not asked before Bun 1.4")("a real interval costs patience once", () =>
  runSuite(["testing/real-interval.suite.ts"]),
);

whereThreadsShow("a spinning Worker costs patience once, and an idle one costs nothing", async () => {
  using worker = await startWorker();
  expect(await timed(() => Bun.sleep(5000))).toEqual([undefined, 5000]);
  worker.compute(1e9);
  expect(await expectPatienceSpentOnce(() => Bun.sleep(MANY_JUMPS_MS))).toEqual([undefined, MANY_JUMPS_MS]);
});

whereThreadsShow("patience is for each piece of work, not for all of them together", async () => {
  using worker = await startWorker();
  const work = async () => {
    for (let job = 0; job < 25; job++) await worker.compute(50);
  };
  expect(await timed(work, { patience: 1000 })).toEqual([undefined, 0]);
});

whereThreadsShow("each job of a thread that never sleeps has its own patience", async () => {
  // A whole batch takes about twice the patience, and one job a small part of it.
  const hashAll = () => Promise.all(Array.from({ length: 200 }, () => bcrypt.hash("word", 6)));
  const start = performance.now();
  await hashAll();
  const patience = (performance.now() - start) / 2;
  expect((await timed(hashAll, { patience }))[1]).toBe(0);
});

test("the innermost run's patience is the one that counts", async () => {
  const hash = () => Bun.password.hash("word", { algorithm: "bcrypt", cost: 8 }).then(() => "hashed");
  expect(await timed((_now, time) => time.run(hash(), ENDLESS), { patience: 0 })).toEqual(["hashed", 0]);
});

describe("under a run that spans hooks", () => {
  const end = Promise.withResolvers();
  let time = null;
  let [start, fired] = [0, 0];
  beforeAll(() => {
    time = fakeTime({ timers: true });
    start = performance.now();
    time.run(end.promise);
  });
  beforeEach(async () => {
    await Bun.sleep(5);
    setInterval(() => fired++, 60_000);
  });
  afterAll(() => end.resolve(time.restore()));

  test.each([5, 10])("no time passes between a hook and the test", (ms) => {
    expect([fired, performance.now() - start]).toEqual([0, ms]);
  });
});

test("a hold on something that is asleep on fake time rejects, and names hold", async () => {
  using server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => Bun.sleep(50).then(() => new Response()) });
  const request = new AbortController();
  for (const work of [() => fetch(server.url, request), () => sleep(50)]) {
    const error = await withFakeTime((time) => time.hold(work())).catch((error) => error);
    expect(error).toMatchObject({
      name: "ClockError",
      code: "ETIMEDOUT",
      message: expect.stringContaining("time.hold"),
    });
  }
  request.abort();
});

test("a bad patience is refused, and installs nothing", async () => {
  const time = createFakeTime();
  const bad = [
    ...["500", null, true, {}].map((patience) => [patience, TypeError]),
    ...[-1, -1n, NaN, Infinity].map((patience) => [patience, RangeError]),
  ];
  for (const [patience, kind] of bad) {
    for (const call of [withFakeTime(() => {}, { patience }), time.run(Promise.resolve(), { patience })])
      expect(await call.catch((error) => error)).toBeInstanceOf(kind);
  }
  expect(await withFakeTime(() => sleep(1).then(() => "ok"), { patience: 5_000_000n })).toBe("ok");
});

whereThreadsShow("a fake leaves no descriptor open and no function wrapped", async () => {
  const functions = () => [fetch, Response.prototype.text, WebAssembly.compile];
  const [descriptors, before] = [openDescriptors(), functions()];
  await withFakeTime(() => sleep(1));
  await createFakeTime().run(Promise.resolve());
  expect(functions().filter((now, at) => now !== before[at])).toEqual([]);
  // Bun may have closed some of an earlier test's meanwhile.
  expect(openDescriptors()).toBeLessThanOrEqual(descriptors);
});
