import { expect, test } from "bun:test";
import { monotonic, monotonicCoarse, realtime } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { createFakeTime } from "bun-clock/testing";
import { sleep, sleepSync, sleepUntil, sleepUntilSync, ticks } from "bun-clock/timers";
import { platform } from "../../src/os/seam.ts";
import { SpinLearner } from "../../src/timers/spin.ts";
import { expectBetween, MS, nextTurn, track } from "../support/expect.ts";
import { testIf } from "../support/needs.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

test("no spin makes a wait early, by a plain or a fast clock's own reading", async () => {
  for (const clock of [monotonic, monotonicCoarse, realtime, fastClock(monotonic), fastClock(realtime)]) {
    for (const spin of ["auto", 0.1, 5, 1e300]) {
      const options = { clock, spin };
      // A duration on the wall clock is measured on a finer one.
      const rounding = clock.name === realtime.name ? clock.resolution() - 1n : 0n;
      for (let ns = 1n; ns < 2n * MS; ns *= 7n) {
        for (const [wait, isDeadline] of [[sleep], [sleepSync], [sleepUntil, true], [sleepUntilSync, true]]) {
          // Enough reads that a fast clock is on its counter.
          for (let read = 0; read < 300; read++) clock.ms();
          const start = clock.ns();
          await wait(isDeadline ? start + ns : ns, options);
          expect(clock.ns() - start).toBeGreaterThanOrEqual(isDeadline ? ns : ns - rounding);
        }
      }
      await using grid = ticks(0.5, { ...options, start: clock.ns() });
      for (let tick = 0; tick < 5; tick++) expect((await grid.next()).value.dueNs).toBeLessThanOrEqual(clock.ns());
    }
  }
});

const fast = fastClock(monotonic);

testIf(fast.reason === undefined, "the CPU's counter is not in use")(
  "a wait on a fast clock ends 4 µs late by the plain clock, though a spin could end it on time",
  async () => {
    const options = { clock: fast, spin: 5 };
    const tickAt = (start) => ticks(1, { ...options, start }).next();
    for (const wait of [sleepUntil, sleepUntilSync, tickAt]) {
      let early = 0;
      for (let round = 0; round < 3000; round++) {
        const deadline = monotonic.ns() + 50_000n;
        await wait(deadline, options);
        if (monotonic.ns() - deadline < 4000n) early++;
      }
      // After a stall a deadline can be past at the call, and such a wait ends at once.
      expect(early, wait.name).toBeLessThan(100);
    }
  },
);

test("the event loop keeps running through a spin, which can be aborted", async () => {
  for (const ref of [true, false]) {
    const controller = new AbortController();
    const spinning = track(sleep(1e6, { spin: 1e7, ref, signal: controller.signal }));
    await Bun.sleep(3);
    await sleep(3);
    controller.abort();
    await nextTurn();
    expect(spinning.error.name).toBe("AbortError");
  }
});

test("waits with and without a spin end in the order of their deadlines", async () => {
  const start = monotonic.ns() + 5n * MS;
  const order = [];
  const spins = [0, 2, "auto", 0, 10, 0.01];
  await Promise.all(
    spins.map((spin, at) => sleepUntil(start - BigInt(at) * 1000n, { spin }).then(() => order.push(at))),
  );
  expect(order).toEqual([5, 4, 3, 2, 1, 0]);
});

test("under fake time a spin changes nothing", async () => {
  const time = createFakeTime({ now: 0 });
  const woken = [3, "auto"].map((spin) => sleep(5, { clock: time.monotonic, spin }).then(time.realtime.ms));
  await time.advanceAsync(10);
  sleepSync(5, { clock: time.monotonic, spin: "auto" });
  expect([...(await Promise.all(woken)), time.realtime.ms()]).toEqual([5, 5, 15]);
});

test("the learnt stretch follows the wake-ups, and stops at a quarter of a millisecond, or later on Windows and macOS", () => {
  const learner = new SpinLearner();
  const after = (lateNs, times) => {
    for (let wake = 0; wake < times; wake++) learner.learn(lateNs);
    return learner.stretchNs("auto", { kernel: {}, clock: { kind: "monotonic" } });
  };
  expectBetween(after(30_000, 100), 28_000, 40_000);
  expectBetween(after(1e9, 1), 28_000, 50_000);
  expect(after(1e9, 200)).toBe({ windows: 750_000, darwin: 1_250_000 }[platform.name] ?? 250_000);
});

test("a bad spin is refused", async () => {
  for (const wait of [sleep, sleepUntil, sleepSync, ticks]) {
    const attempt = async (spin) => wait(1, { spin });
    for (const spin of ["always", null, true]) await expect(attempt(spin)).rejects.toThrow(TypeError);
    for (const spin of [-1, NaN]) await expect(attempt(spin)).rejects.toThrow(RangeError);
  }
});
