// Runs on every back end. The differences are vast, so that a busy machine cannot hide them.

import { afterEach, expect, jest, test } from "bun:test";
import { release } from "node:os";
import { threadCpu } from "bun-clock";
import { compare } from "bun-clock/compare";
import { fakeTime, withFakeTime } from "bun-clock/testing";
import { platform } from "../../src/os/seam.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();
afterEach(() => void jest.useRealTimers());

const parse = (count) => {
  const text = JSON.stringify(Array.from({ length: count }, (_, at) => ({ at })));
  return () => JSON.parse(text);
};
const [little, much] = [parse(2), parse(1000)];
const never = () => expect.unreachable();
const failure = (...args) => compare(...args).then(String, (error) => error);

/** Stalls can leave so few slices that only a longer run is sure. */
async function untilSure(before, after) {
  for (let duration = 100; ; duration *= 2) {
    const result = await compare(before, after, { duration });
    if (result.verdict !== "unsure") return result;
  }
}

test("far more work is slower, and far less is faster", async () => {
  const { verdict, typical, beforeNs, afterNs } = await untilSure(little, much);
  expect([verdict, typical.ratio > 2, afterNs > 2 * beforeNs]).toEqual(["slower", true, true]);
  expect((await untilSure(much, little)).verdict).toBe("faster");
});

test("CPU time is given where the system counts it finely, and the line says when it is not", async () => {
  const result = await untilSure(little, much);
  const isGvisor = release() === "4.4.0";
  const countsTicks = platform.name === "windows" || isGvisor;
  if (threadCpu.available && !countsTicks) expect(result.cpu.ratio).toBeGreaterThan(1);
  else expect([result.cpu, String(result)]).toEqual([undefined, expect.stringContaining("no usable CPU clock")]);
});

test("a wait on the event loop is timed in full", async () => {
  const { verdict, afterNs } = await untilSure(little, () => Bun.sleep(5));
  expect([verdict, afterNs > 4e6]).toEqual(["slower", true]);
});

test.each([1, 50])("an error in call %d ends the comparison, and nothing is called after it", async (failingCall) => {
  const error = new Error("spoilt");
  const throws = () => {
    throw error;
  };
  for (const fail of [throws, () => Promise.reject(error)]) {
    for (const isAfter of [true, false]) {
      let calls = 0;
      const fails = () => (++calls >= failingCall ? fail() : undefined);
      expect(await failure(isAfter ? little : fails, isAfter ? fails : little, { duration: 1e6 })).toBe(error);
      await Bun.sleep(1);
      expect(calls).toBe(failingCall);
    }
  }
});

test.each([
  [[], TypeError, "before must be a function, got undefined"],
  [[never, Promise.resolve()], TypeError, "after must be a function, got an object"],
  [[never, never, 500], TypeError, "options must be an object"],
  [[never, never, { time: 500 }], TypeError, 'unknown option "time"'],
  [[never, never, { duration: "1s" }], TypeError, "duration must be milliseconds"],
  [[never, never, { duration: 0 }], RangeError, "duration must be"],
  [[never, never, { duration: -1n }], RangeError, "duration must be"],
  [[never, never, { duration: 10n ** 400n }], RangeError, "duration must be"],
  [[never, never, { duration: Infinity }], RangeError, "duration must be finite"],
  [[never, never, { threshold: "2%" }], TypeError, "threshold must be a number"],
  [[never, never, { threshold: NaN }], RangeError, "threshold must be finite"],
  [[never, never, { threshold: -0.1 }], RangeError, "threshold must be from 0 to 1"],
  [[never, never, { threshold: 5 }], RangeError, "such as 0.05 for 5%"],
])("bad input is refused before any call (%#)", async (args, type, message) => {
  const error = await failure(...args);
  expect([error.constructor, error.message]).toEqual([type, expect.stringContaining(message)]);
});

const refusal = (wayOut) => ({ name: "ClockError", code: "EBUSY", message: expect.stringMatching(wayOut) });

test("it refuses under a test's own fake, says where that was made, and works once it has ended", async () => {
  const refused = refusal(/made at .*real-clocks\.test\.ts.*restore it first/);
  for (const timers of [true, false]) {
    using _time = fakeTime({ timers });
    expect(await failure(never, never)).toMatchObject(refused);
  }
  expect(await withFakeTime(() => failure(never, never))).toMatchObject(refused);
  expect((await compare(little, much, { duration: 10 })).afterNs).toBeGreaterThan(0);
});

test("it refuses under Bun's fake timers", async () => {
  jest.useFakeTimers();
  expect(await failure(never, never)).toMatchObject(refusal(/useRealTimers/));
});

test("it refuses, and does not hang, when the work itself stops the clocks", async () => {
  const fakes = [];
  const error = await failure(little, () => fakes.length || fakes.push(fakeTime()));
  fakes[0].restore();
  expect(error).toMatchObject(refusal(/restore it first/));
});
