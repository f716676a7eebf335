import { expect, jest, test } from "bun:test";
import { realtime, stopwatch } from "bun-clock";
import { fakeTime, restoreTime, withFakeTime } from "bun-clock/testing";
import { clockSteps, sleep, ticks, timeoutSignal } from "bun-clock/timers";
import debounce from "lodash/debounce.js";
import pRetry from "p-retry";
import pTimeout from "p-timeout";
import { expectClockError, isRunning } from "../support/expect.ts";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { BUN, fixture, run } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const isRealAgain = () => !jest.isFakeTimers() && [realtime.ms, Date.now].every(isRunning);
const failure = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );

test("p-retry's back-off passes at once", () =>
  withFakeTime(async () => {
    const { elapsedMs } = stopwatch();
    const tries = [];
    const connect = async () => {
      tries.push(elapsedMs());
      throw new Error("refused");
    };
    await expect(pRetry(connect, { retries: 3 })).rejects.toThrow("refused");
    expect(tries).toEqual([0, 1000, 3000, 7000]);
  }));

test("p-timeout loses to quick work and beats slow work", () =>
  withFakeTime(async () => {
    const start = Date.now();
    expect(
      await pTimeout(
        sleep(999).then(() => "done"),
        { milliseconds: 1000 },
      ),
    ).toBe("done");
    await expect(pTimeout(Bun.sleep(60_000), { milliseconds: 1000 })).rejects.toThrow(/timed out/);
    expect(Date.now() - start).toBe(1999);
  }));

test("lodash's debounce waits for a pause", () =>
  withFakeTime(async (time) => {
    const { elapsedMs } = stopwatch();
    const calls = [];
    const save = debounce((text) => calls.push([text, elapsedMs()]), 300);
    for (const text of ["a", "ab", "abc"]) {
      save(text);
      await sleep(100);
    }
    await time.runAll();
    expect(calls).toEqual([["abc", 500]]);
  }));

test("it gives the body's result or error, and restores real time either way", async () => {
  expect(await withFakeTime(() => realtime.ms(), { now: 5 })).toBe(5);
  expect(await withFakeTime(jest.isFakeTimers, { timers: false })).toBe(false);
  const fail = () => {
    throw new Error("failed");
  };
  for (const body of [fail, () => sleep(5).then(fail), () => new Promise(() => setTimeout(fail, 5))]) {
    expect((await failure(withFakeTime(body))).message).toBe("failed");
    expect(isRealAgain()).toBe(true);
  }
  const endless = () => new Promise(() => setInterval(() => {}, 1000));
  expect(await failure(withFakeTime(endless, { limit: 10 }))).toBeInstanceOf(RangeError);
  expect(isRealAgain()).toBe(true);
});

test("a fake that starts as soon as the last has ended is not moved by it", async () => {
  // The first body ends between two timers of one instant, so the second starts while Bun is still firing those.
  const endEarly = () => Promise.race([Bun.sleep(10), Bun.sleep(10), Bun.sleep(10)]);
  const yieldBesideTimers = async () => {
    const start = performance.now();
    setInterval(() => {}, 1000);
    await new Promise(setImmediate);
    return performance.now() - start;
  };
  await withFakeTime(endEarly);
  expect(await withFakeTime(yieldBesideTimers)).toBe(0);
});

test("bad input installs nothing", async () => {
  for (const args of [
    [],
    [() => {}, { strict: 1 }],
    [() => {}, { timer: true }],
    [() => {}, { date: 1 }],
    [() => {}, null],
  ])
    expect(await failure(withFakeTime(...args))).toBeInstanceOf(TypeError);
  expect(await failure(withFakeTime(() => {}, { now: 2n ** 1100n }))).toBeInstanceOf(RangeError);
  expect(isRealAgain()).toBe(true);
});

test("strict rejects for a wait that would keep the process alive, and says where it was made", async () => {
  const leaks = [
    () => void sleep(1e6),
    () => void ticks(1e6).next(),
    () => void clockSteps().next(),
    () => void setTimeout(() => {}, 1e6),
    () => void setInterval(() => {}, 1e6),
    () => void Bun.sleep(1e6),
  ];
  const lines = [];
  for (const leak of leaks) {
    const error = await failure(withFakeTime(leak, { strict: true }));
    expect(error).toMatchObject({ name: "ClockError", code: "EBUSY" });
    const place = /with-fake-time\.test\.ts:(\d+)/;
    expect(error.message).toMatch(place);
    lines.push(Number(place.exec(error.message)[1]));
    await withFakeTime(leak);
  }
  expect(lines.map((line) => line - lines[0])).toEqual([0, 1, 2, 3, 4, 5]);
  const tidy = async () => {
    sleep(1e6, { ref: false });
    timeoutSignal(1e6);
    AbortSignal.timeout(1e6);
    setTimeout(() => {}, 1e6).unref();
    clearInterval(setInterval(() => {}, 1e6));
    await Promise.all([sleep(1), Bun.sleep(1)]);
  };
  await withFakeTime(tidy, { strict: true });
});

test("strict still says where once the JIT has compiled the code that finds out", async () => {
  for (let round = 0; round < 100; round++) {
    const error = await failure(withFakeTime(() => void ticks(1e6).next(), { strict: true }));
    expect(error.message).toMatch(/with-fake-time\.test\.ts:\d+/);
  }
});

test("EBUSY says where the installed fake was made, and restoreTime ends it", async () => {
  restoreTime();
  fakeTime({ timers: true });
  expectClockError(fakeTime, "EBUSY", /made at .*with-fake-time\.test\.ts:\d+.*restoreTime\(\)/);
  expect((await failure(withFakeTime(() => {}))).code).toBe("EBUSY");
  restoreTime();
  expect(isRealAgain()).toBe(true);
});

async function verdicts(files, flags = [], env = {}) {
  const { stderr } = await run([BUN, "test", ...flags, ...files.map((file) => fixture(`bad-tests/${file}`))], { env });
  return { failed: [...new Set([...stderr.matchAll(/^\(fail\) (.*?)(?: \[.*)?$/gm)].map(([, name]) => name))], stderr };
}

testIf(!IS_BEFORE_BUN_14, "before Bun 1.4 no test times out under fake timers")(
  "a test that times out fails alone, and a fake that a file leaves behind ends with it",
  async () => {
    const { failed, stderr } = await verdicts(["forgetful.ts", "innocent.ts"]);
    expect(failed).toEqual(["times out, and fails later", "forgets to advance"]);
    expect(stderr).toMatch(/^Ran \d+ tests across 2 files/m);
    expect(stderr).not.toContain("Unhandled");
  },
);

test.each([
  ["its first wait", "1", /made at .*concurrent\.ts:6:\d+; .*concurrent tests/],
  ["its file", "", /made at .*concurrent\.ts; /],
])("where a tail call hides the first of two concurrent fakes, EBUSY names %s", async (_name, WAITS, message) => {
  const { failed, stderr } = await verdicts(["concurrent.ts"], [], { WAITS });
  expect([failed, stderr]).toEqual([["second"], expect.stringMatching(message)]);
});

test("a preload's fake lasts through every file, with Date beside it", async () => {
  const { failed, stderr } = await verdicts(
    ["preloaded.ts", "preloaded-too.ts"],
    ["--preload", fixture("bad-tests/preload.ts")],
  );
  expect([failed, stderr]).toEqual([[], expect.stringMatching(/^ *2 pass$/m)]);
});

test("a date before 1970 is what Date reads, or is refused on a Bun that would ignore it", async () => {
  const read = withFakeTime(() => Date.now(), { now: new Date(-1e10) });
  expect(await read.catch(({ name }) => name)).toBe(IS_BEFORE_BUN_14 ? "RangeError" : -1e10);
});
