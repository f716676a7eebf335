// The methods that move time by themselves, on an injected fake and on the installed one.

import { afterEach, describe, expect, test } from "bun:test";
import { stopwatch } from "bun-clock";
import { createFakeTime, fakeTime, restoreTime } from "bun-clock/testing";
import { sleep, sleepSync, ticks, timeoutSignal } from "bun-clock/timers";
import { nextTurn, track } from "../support/expect.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();
afterEach(restoreTime);

const withTimers = () => fakeTime({ timers: true });
const ourSleep = (time) => (ms) => sleep(ms, { clock: time.monotonic });

describe.each([
  ["our waits, injected", createFakeTime, ourSleep],
  ["our waits, installed", withTimers, ourSleep],
  ["Bun.sleep", withTimers, () => (ms) => Bun.sleep(ms)],
  ["setTimeout", withTimers, () => (ms) => new Promise((resolve) => setTimeout(resolve, ms))],
])("%s", (_name, make, waitOn) => {
  function start() {
    const time = make();
    return { time, wait: waitOn(time), now: stopwatch(time.monotonic).elapsedMs };
  }

  test("run jumps from wait to wait until its promise settles, and no further", async () => {
    const { time, wait, now } = start();
    const later = track(wait(1e6));
    expect(
      await time.run(
        wait(10)
          .then(() => wait(3600))
          .then(now),
      ),
    ).toBe(3610);
    expect(await time.run(wait(5).then(() => Promise.reject("no"))).catch((error) => error)).toBe("no");
    await nextTurn();
    expect([now(), later.settled, time.pending]).toEqual([3615, false, 1]);
  });

  test("with no wait pending, run waits in real time", async () => {
    const { time, wait, now } = start();
    const work = async () => {
      await Bun.spawn([process.execPath, "--version"], { stdout: "ignore" }).exited;
      await wait(10);
      return Bun.spawn([process.execPath, "--version"], { stdout: "ignore" }).exited.then(now);
    };
    expect(await time.run(work())).toBe(10);
  });

  test("hold lets real I/O beat a fake timeout, whether it succeeds or fails", async () => {
    const { time, wait, now } = start();
    for (const path of [import.meta.path, "/no/such/file"]) {
      const io = Bun.spawn([process.execPath, "--version"], { stdout: "ignore" }).exited.then(() =>
        Bun.file(path).text(),
      );
      const first = Promise.race([time.hold(io).then(now, now), wait(50).then(() => "timed out")]);
      expect(await time.run(first)).toBe(0);
    }
    expect(await time.run(wait(5).then(now))).toBe(5);
  });

  test("advanceToNext runs all of the next instant, runAll the rest, and pending counts them", async () => {
    const { time, wait, now } = start();
    const seen = [];
    for (const ms of [30, 10, 10, 20]) wait(ms).then(() => seen.push(now()) === 4 && wait(5));
    expect(time.pending).toBe(4);
    await time.advanceToNext();
    expect([seen, time.pending]).toEqual([[10, 10], 2]);
    await time.runAll();
    await time.advanceToNext();
    expect([seen, time.pending, now()]).toEqual([[10, 10, 20, 30], 0, 35]);
  });

  test("past the limit comes a RangeError that names the likely cause", async () => {
    const { time, wait, now } = start();
    for (const ms of [1, 2, 3]) wait(ms);
    await time.runAll({ limit: 3 });
    const forever = (async () => {
      for (;;) await wait(10);
    })();
    for (const move of [time.runAll, (options) => time.run(forever, options)]) {
      const error = await move({ limit: 5 }).catch((error) => error);
      expect(error).toMatchObject({ name: "RangeError", message: expect.stringMatching(/5 wake-ups.*never stops/) });
    }
    expect(now()).toBe(103);
  });

  test.each([1, 2, 100])("time waits for %i yields to the event loop after each wake-up", async (yields) => {
    const { time, wait, now } = start();
    const seen = [];
    const rounds = async () => {
      for (let round = 0; round < 3; round++) {
        await wait(10);
        for (let turn = 0; turn < yields; turn++)
          await (turn % 2 ? nextTurn() : new Promise(process.nextTick).then(nextTurn));
        seen.push(now());
      }
    };
    rounds();
    await time.advanceAsync(1000);
    const deadline = track(wait(1000));
    await time.run(rounds());
    expect([seen, deadline.settled]).toEqual([[10, 20, 30, 1010, 1020, 1030], false]);
  });

  test("a poll that never stops does not stop time", async () => {
    const { time, wait, now } = start();
    for (const poll of [nextTurn, () => sleep(0, { clock: time.monotonic })]) {
      const ready = track(wait(3));
      const polling = (async () => {
        while (!ready.settled) await poll();
      })();
      await time.run(polling);
    }
    expect(now()).toBe(6);
  });

  test("what falls due in a blocking sleep runs after the sleeper yields, in order, and without an advance", async () => {
    const { time, wait, now } = start();
    const seen = [];
    const note = (name) => () => seen.push(`${name} ${now()}`);
    timeoutSignal(4, { clock: time.monotonic }).onabort = note("signal");
    wait(5).then(note("second"));
    wait(2).then(note("first"));
    sleepSync(10, { clock: time.monotonic });
    note("sleeper")();
    await Promise.resolve().then(note("microtask"));
    await nextTurn();
    expect(seen).toEqual(["sleeper 10", "microtask 10", "first 10", "signal 10", "second 10"]);
  });

  test("moving time by hand inside run is exact", async () => {
    const { time, wait, now } = start();
    wait(500);
    expect(await time.run(time.advanceAsync(20).then(now))).toBe(20);
  });
});

test("a consumer of ticks that is always late does not keep an advance from ending", async () => {
  const time = withTimers();
  let rounds = 0;
  (async () => {
    for await (const _tick of ticks(10)) rounds += sleepSync(15) ?? 1;
  })();
  time.advance(100);
  expect(rounds).toBe(7);
});

test("bad input is refused, and so is a fake that has ended", async () => {
  const time = createFakeTime();
  for (const value of [undefined, 1, () => {}]) {
    await expect(time.run(value)).rejects.toThrow(TypeError);
    expect(() => time.hold(value)).toThrow(TypeError);
  }
  for (const limit of [0, 1.5, NaN]) await expect(time.runAll({ limit })).rejects.toThrow(RangeError);
  await expect(time.runAll({ max: 1 })).rejects.toThrow(TypeError);
  time.restore();
  for (const move of [time.runAll, time.advanceToNext, () => time.run(Promise.resolve())])
    await expect(move()).rejects.toThrow(/restored/);
});
