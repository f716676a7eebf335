// The clocks are scripted here, so every ratio is known exactly, however busy the machine is.

import { afterEach, beforeEach, expect, test } from "bun:test";
import { monotonic, threadCpu } from "bun-clock";
import { compare } from "bun-clock/compare";
import { expectBetween } from "../support/expect.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const READ_MS = 1e-7;
const originals = [monotonic, threadCpu].map((clock) => [clock, Object.getOwnPropertyDescriptors(clock)]);
let elapsedMs = 0;
let cpuMs = 0;

beforeEach(() => {
  [elapsedMs, cpuMs] = [0, 0];
  monotonic.ms = () => (elapsedMs += READ_MS);
  threadCpu.ms = () => (cpuMs += READ_MS);
  Object.defineProperty(threadCpu, "available", { value: true });
});

afterEach(() => {
  for (const [clock, members] of originals) Object.defineProperties(clock, members);
});

function wait(ms) {
  elapsedMs += ms;
}

function compute(ms) {
  elapsedMs += ms;
  cpuMs += ms;
}

const work = (ms) => () => compute(ms);

/** Work of 10 µs that also does `extra` in one call of `period`. */
function rarely(period, extra) {
  let calls = 0;
  return () => {
    compute(0.01);
    if (++calls % period === 0) extra();
  };
}

/** A clock that moves in steps, and whose every read takes `cost`. */
const inSteps = (stepMs, read, cost) => () => {
  cost();
  return Math.floor(read() / stepMs) * stepMs;
};

const near = (ratio, digits = 3) => ({ ratio: expect.closeTo(ratio, digits) });

test.each([
  [1, undefined, "same"],
  [1.034, undefined, "same"],
  [1.036, undefined, "slower"],
  [1 / 1.034, undefined, "same"],
  [1 / 1.036, undefined, "faster"],
  [1.01, 0.005, "slower"],
  [1.4, 0.5, "same"],
  [0.6, 0.5, "faster"],
  [0.4, 1, "faster"],
])("a ratio of %p, with a threshold of %p, is %p", async (ratio, threshold, verdict) => {
  expect(await compare(work(0.01), work(0.01 * ratio), { threshold })).toMatchObject({
    verdict,
    typical: near(ratio),
    cpu: near(ratio),
    elapsed: near(ratio),
    beforeNs: expect.closeTo(10_000, 0),
    afterNs: expect.closeTo(10_000 * ratio, 0),
  });
});

test("a rare slow path shows in the totals, even where the usual call is faster", async () => {
  const slowPath = rarely(200, work(2));
  expect(await compare(work(0.012), slowPath)).toMatchObject({
    verdict: "slower",
    typical: near(1 / 1.2),
    cpu: near(2 / 1.2, 1),
  });
});

test("CPU time alone finds a rare slow path when other programs take most of the time", async () => {
  // A stall falls on each version in turn.
  const stalled = (version, parity) => {
    let last = -1;
    return () => {
      const turn = Math.floor(elapsedMs / 100);
      if (turn % 2 === parity && turn !== last) wait(60);
      last = turn;
      version();
    };
  };
  const result = await compare(stalled(work(0.01), 0), stalled(rarely(50, work(0.25)), 1));
  expect(result).toMatchObject({ verdict: "slower", typical: near(1), cpu: near(1.5, 1) });
  expect(result.elapsed.low).toBeLessThan(1);
});

test("a rare wait shows in elapsed time alone", async () => {
  const waitsRarely = rarely(200, () => wait(2));
  expect(await compare(work(0.01), waitsRarely)).toMatchObject({
    verdict: "slower",
    typical: near(1),
    cpu: near(1),
    elapsed: near(2, 1),
  });
});

test.each([
  [1, "same"],
  [1.05, "slower"],
])("a machine that slows to a tenth of its speed leaves a ratio of %p %p", async (ratio, verdict) => {
  const slowing = (ms) => () => compute(ms * (1 + elapsedMs / 100));
  expect(await compare(slowing(0.01), slowing(0.01 * ratio))).toMatchObject({ verdict, typical: near(ratio, 2) });
});

test("a cost that falls on every second batch favours neither version", async () => {
  let batches = 0;
  const version = () => compute(++batches % 2 ? 0.05 : 0.06);
  const { cpu } = await compare(version, version);
  expectBetween(cpu.ratio, 0.98, 1.02);
});

test.each([300, 600, 990])("one long stall at %d ms is no change, on either side", async (at) => {
  const stalls = () => {
    compute(0.01);
    if (elapsedMs > at && elapsedMs < at + 1) wait(50_000);
  };
  for (const versions of [
    [work(0.01), stalls],
    [stalls, work(0.01)],
  ]) {
    elapsedMs = 0;
    const { verdict, elapsed } = await compare(...versions);
    expect([verdict, Math.max(elapsed.ratio, 1 / elapsed.ratio) > 10]).toEqual(["same", true]);
    expectBetween(elapsed.ratio, elapsed.low, elapsed.high);
  }
});

test("a fraction of a nanosecond is no change, however steady it is", async () => {
  expect((await compare(work(8e-6), work(8.6e-6), { duration: 10 })).verdict).toBe("unsure");
  expect((await compare(work(8e-6), work(9e-6), { duration: 10 })).verdict).toBe("slower");
});

test("a clock that stands still is refused", async () => {
  monotonic.ms = () => 5;
  expect(await compare(work(1), work(1)).catch(({ code }) => code)).toBe("EBUSY");
});

test.each([
  [190, "same"],
  [400, "unsure"],
  [650, "unsure"],
])("a version that is cold for %d ms is %p, on either side", async (warmAt, verdict) => {
  const warmsLate = () => compute(elapsedMs < warmAt ? 0.03 : 0.01);
  expect((await compare(work(0.01), warmsLate)).verdict).toBe(verdict);
  elapsedMs = 0;
  expect((await compare(warmsLate, work(0.01))).verdict).toBe(verdict);
});

test.each([
  ["a promise", () => Promise.resolve().then(work(0.03))],
  // biome-ignore lint/suspicious/noThenProperty: a query builder is such an object, and runs only when it is awaited
  ["a lazy thenable", () => ({ then: (resolve) => resolve(compute(0.03)) })],
])("%s is awaited, also against a version that returns null", async (_name, after) => {
  const before = () => compute(0.01) ?? null;
  expect(await compare(before, after, { duration: 100 })).toMatchObject({ typical: near(3), cpu: near(3) });
});

test("work that mostly waits is not judged by the CPU time of waking up", async () => {
  const nap = (ms, wakeUpMs) => () => [wait(ms), compute(wakeUpMs)];
  const result = await compare(nap(2, 0.02), nap(0.98, 0.03));
  expect(result).toMatchObject({ verdict: "faster", typical: near(0.5), cpu: undefined });
  expect(String(result)).toContain("cpu left out (mostly waiting)");
  expect(await compare(nap(2, 0.02), work(1))).toMatchObject({ verdict: "faster", cpu: undefined });
  expect(await compare(work(1), nap(2, 0.02))).toMatchObject({ verdict: "slower", cpu: undefined });
});

test.each([
  ["is missing", () => Object.defineProperty(threadCpu, "available", { value: false })],
  ["counts ticks", () => (threadCpu.ms = inSteps(10, threadCpu.ms, work(0.02)))],
])("a CPU clock that %s is left out, and the line says so", async (_name, spoil) => {
  spoil();
  const result = await compare(work(0.01), work(0.02));
  expect(result).toMatchObject({ verdict: "slower", cpu: undefined });
  expect(String(result)).toContain("cpu left out (no usable CPU clock)");
});

test("calls far shorter than a step of the clock are timed in batches, or at least never as zero", async () => {
  monotonic.ms = inSteps(1e-4, monotonic.ms, work(2e-5));
  expect(await compare(work(2e-5), work(3e-5), { duration: 1n })).toMatchObject({ typical: near(1.5, 2) });
  const { verdict, typical } = await compare(work(2e-6), work(1));
  expect([verdict, typical.low > 1000, Number.isFinite(typical.high)]).toEqual(["slower", true, true]);
});

test.each([
  [undefined, 1000],
  [250, 250],
  [50_000_000n, 50],
])("a duration of %p takes %d ms", async (duration, ms) => {
  await compare(work(0.01), work(0.01), { duration });
  expectBetween(elapsedMs, ms, ms + 2);
});

test("long calls are made five times each, and scatter among so few is no change", async () => {
  const times = [900, 230, 215, 240, 210];
  let calls = 0;
  expect((await compare(work(200), () => compute(times[calls++]))).verdict).toBe("unsure");
  expect(calls).toBe(5);
  expect((await compare(work(200), work(220))).verdict).toBe("slower");
});

test("the interval is Student's, over the logarithms of the slices' ratios", async () => {
  const times = [200, 230, 215, 240, 210];
  const { typical } = await compare(work(200), () => compute(times.shift()));
  // Worked out with Python's `statistics`, and a t of 10.215 for three degrees of freedom.
  expect(typical).toEqual({ ratio: expect.closeTo(1.1125), low: expect.closeTo(0.817), high: expect.closeTo(1.528) });
});

test("the result is one line as a string, and can be cloned", async () => {
  const result = await compare(work(0.0009), work(0.0018));
  const ratio = "2.000x (1.999 to 2.001)";
  expect(`${result}`).toBe(`slower: 900 ns to 1.8 µs; typical ${ratio}, cpu ${ratio}, elapsed ${ratio}`);
  expect(structuredClone(result)).toEqual(result);
  expect(String(await compare(work(1500), work(2.5)))).toStartWith("faster: 1500 ms to 2.5 ms;");
});
