import { expect, test } from "bun:test";
import { monotonic, monotonicCoarse, realtime } from "bun-clock";
import { clockSteps, ticks } from "bun-clock/timers";
import { expectBetween, MS, track } from "../support/expect.ts";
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
