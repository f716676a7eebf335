import { expect, test } from "bun:test";
import { monotonic, monotonicCoarse, realtime } from "bun-clock";
import { createFakeTime } from "bun-clock/testing";
import { clockSteps, ticks } from "bun-clock/timers";
import { expectBetween, MS, nextTurn, SECOND, track } from "../support/expect.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

test("ticks and missed ticks add up to the place on the grid", async () => {
  for (const clock of [monotonic, monotonicCoarse, realtime]) {
    const earliestStart = monotonic.ns();
    const grid = ticks(2, { clock });
    const latestStart = monotonic.ns();
    let periods = 0n;
    let asked = monotonic.ns();
    for await (const { missed } of grid) {
      periods += BigInt(missed) + 1n;
      expectBetween(
        periods,
        clock === monotonicCoarse ? 1n : (asked - latestStart) / (2n * MS),
        (monotonic.ns() - earliestStart) / (2n * MS),
      );
      if (periods >= 60n) break;
      if (periods % 10n === 0n) Bun.sleepSync(7);
      asked = monotonic.ns();
    }
  }
});

test("a slow consumer gets missed, and does not starve the event loop", async () => {
  const timer = track(Bun.sleep(20));
  const missed = [];
  for await (const tick of ticks(1)) {
    if (missed.push(tick.missed) > 2 && timer.settled) break;
    Bun.sleepSync(4);
  }
  expect(Math.min(...missed.slice(1))).toBeGreaterThanOrEqual(2);
});

test("calls to next queue up", async () => {
  const start = monotonic.ms();
  await using grid = ticks(2);
  expect((await Promise.all([grid.next(), grid.next(), grid.next()])).map(({ done }) => done)).toEqual([
    false,
    false,
    false,
  ]);
  expect(monotonic.ms() - start).toBeGreaterThanOrEqual(6);
});

for (const [name, start] of Object.entries({ ticks: (options) => ticks(1e6, options), clockSteps })) {
  test(`${name}: return ends a pending next`, async () => {
    const iterator = start();
    const pending = iterator.next();
    await iterator.return();
    expect([await pending, await iterator.next()]).toEqual(Array(2).fill({ done: true, value: undefined }));
  });

  test(`${name}: a signal rejects once, whenever it comes`, async () => {
    const controller = new AbortController();
    const options = { signal: controller.signal };
    const [waiting, idle] = [start(options), start(options)];
    const pending = waiting.next().catch((error) => error);
    controller.abort("enough");
    const aborted = { name: "AbortError", cause: "enough" };
    expect(await pending).toMatchObject(aborted);
    for (const iterator of [idle, start(options)]) await expect(iterator.next()).rejects.toMatchObject(aborted);
    for (const iterator of [waiting, idle]) expect((await iterator.next()).done).toBe(true);
  });
}

test("clockSteps watches only the wall clock", () => {
  expect(() => clockSteps({ clock: monotonic })).toThrow(RangeError);
});

test("dueNs is each tick's point on the grid, in a plain object", async () => {
  const start = monotonic.ns() + 3n * MS;
  let periods = -1n;
  for await (const tick of ticks(1, { start })) {
    periods += BigInt(tick.missed) + 1n;
    expect({ ...tick }).toStrictEqual({ missed: tick.missed, dueNs: start + periods * MS });
    expect(monotonic.ns()).toBeGreaterThanOrEqual(tick.dueNs);
    if (periods >= 20n) break;
    if (periods === 5n) Bun.sleepSync(3);
  }
});

test("a started grid is on realtime for a Date, and one that began long ago has missed the rest", async () => {
  await using grid = ticks(60_000, { start: new Date(0) });
  const { missed, dueNs } = (await grid.next()).value;
  expect(dueNs).toBe(BigInt(missed) * 60n * SECOND);
  expectBetween(realtime.ns() - dueNs, 0n, 600n * SECOND);
  expect(() => ticks(1, { start: new Date(), clock: monotonic })).toThrow(/UTC/);
  expect(() => ticks(1, { start: "now" })).toThrow(/start must be/);
});

test("a started grid follows a step each way, and one without a start ignores them", async () => {
  const time = createFakeTime({ now: 0 });
  const seen = { started: [], plain: [] };
  for (const [name, start] of Object.entries({ started: 60_000, plain: undefined })) {
    (async () => {
      for await (const { missed, dueNs } of ticks(60_000, { clock: time.realtime, start }))
        seen[name].push([missed, dueNs / SECOND]);
    })();
  }
  time.setRealtime(200_000);
  await nextTurn();
  time.setRealtime(100_000);
  await time.advanceAsync(140_000);
  expect(seen).toEqual({
    started: [
      [2, 180n],
      [0, 240n],
    ],
    plain: [
      [0, 1060n],
      [0, 1120n],
    ],
  });
});

test("two iterators do not pass for equal", () => {
  expect(ticks(1)).not.toEqual(ticks(2));
});
