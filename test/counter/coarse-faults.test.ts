// A fast coarse clock over an injected libc and page, which can do what no kernel does today.

import { expect, test } from "bun:test";
import { Timespec } from "bun-clock";
import { fakeTime } from "bun-clock/testing";
import { SLOW_ONLY } from "../../src/clock/source.ts";
import { coarseReads } from "../../src/counter/coarse.ts";
import { copyReading, setReading, timespecWords } from "../../src/kernel/timespec.ts";
import { FORMS, SECOND } from "../support/expect.ts";

function simulate(kind = "realtimeCoarse") {
  const place = timespecWords();
  const machine = { calls: 0, answer: () => setReading(...machine.time) };
  /** Moves libc's clock, and the page with it unless that has come loose. */
  machine.set = (sec, nsec, { page = true } = {}) => {
    machine.time = [sec, nsec];
    setReading(sec, nsec);
    if (page) copyReading(place);
  };
  machine.set(7, 0);
  const loadSlowly = () => {
    machine.calls++;
    machine.answer();
  };
  const reads = coarseReads({ ref: { kind }, fastId: SLOW_ONLY, loadSlowly }, place);
  machine.callsFor = (count, read = reads.ms) => {
    machine.calls = 0;
    for (let done = 0; done < count; done++) read();
    return machine.calls;
  };
  return Object.assign(machine, reads);
}

function trusted(kind) {
  const machine = simulate(kind);
  machine.set(8, 4e6);
  machine.ms();
  return machine;
}

test("libc answers every read until the place has matched a second reading, and then one in a few thousand", () => {
  const machine = simulate();
  expect(machine.callsFor(100)).toBe(100);
  machine.set(7, 4e6);
  const stamp = () => machine.stamp(new BigInt64Array(1), 0);
  for (const form of [machine.ms, machine.wholeMs, machine.us, machine.ns, machine.read, stamp])
    expect(machine.callsFor(40_000, form)).toBeWithin(5, 20);
});

test("a place that matched by chance is never trusted", () => {
  const machine = simulate();
  machine.ms();
  // The clock is stepped back to the reading that the place holds, and then moves on.
  for (const tick of [1, 2, 0, 3]) {
    machine.set(7, tick * 4e6, { page: false });
    expect([machine.ms(), machine.callsFor(100)]).toEqual([7000 + tick * 4, 100]);
  }
});

test.each([1, -1])("a place that is %p tick behind the clock gives no stale reading, wherever ticks fall", (ahead) => {
  const machine = simulate();
  let ticks = 5;
  function tick() {
    machine.set(7, ++ticks * 4e6);
    machine.time = [7, (ticks + ahead) * 4e6];
  }
  const calmly = machine.answer;
  function withTick() {
    if (ahead < 0) tick();
    const { time } = machine;
    if (ahead > 0) tick();
    setReading(...time);
  }
  tick();
  // A tick during libc's call makes the place match. The reads after it are calm, with or without a tick before them.
  for (const ticksAfter of [0, 0, 1, 0, 1]) {
    machine.answer = withTick;
    machine.ms();
    machine.answer = calmly;
    for (let read = 0; read < 2; read++) {
      expect(machine.ms()).toBe(7000 + (ticks + ahead) * 4);
      if (ticksAfter) tick();
    }
  }
});

test.each(["realtimeCoarse", "monotonicCoarse"])("a change in any part of %s shows at once, in every form", (kind) => {
  const view = new Timespec(new ArrayBuffer(16));
  for (const form of [...Object.values(FORMS), (clock) => [clock.read(view).toNs()]]) {
    const machine = trusted(kind);
    for (const [sec, nsec] of [
      [8, 8e6],
      [9, 8e6],
      [9 + 2 ** 32, 8e6],
      [3, 8e6],
    ]) {
      machine.set(sec, nsec);
      const [fresh] = form(machine);
      // Another clock is read in between.
      setReading(1, 1);
      expect([fresh, form(machine)[0]]).toEqual(Array(2).fill(BigInt(sec) * SECOND + BigInt(nsec)));
    }
  }
});

test("each formatter runs once for a reading, also when another form has seen that reading first", () => {
  const machine = trusted();
  let runs = 0;
  const formatters = ["a", "b"].map((name) => machine.keepText(() => `${name}${machine.time[0]} run ${++runs}`));
  const twice = () => [...formatters, ...formatters].map((format) => format());
  expect(twice()).toEqual(["a8 run 1", "b8 run 2", "a8 run 1", "b8 run 2"]);
  machine.set(9, 0);
  machine.ms();
  expect(twice()).toEqual(["a9 run 3", "b9 run 4", "a9 run 3", "b9 run 4"]);
});

test("a place that fills with something else costs only speed", () => {
  const machine = trusted();
  machine.set(99, 99);
  machine.set(8, 8e6, { page: false });
  expect([machine.ms(), machine.callsFor(100)]).toEqual([8008, 100]);
});

test("a read that fails throws, and so does the next", () => {
  const machine = trusted();
  machine.answer = () => {
    throw new Error("refused");
  };
  machine.set(8, 8e6);
  expect(machine.ms).toThrow("refused");
  machine.set(8, 4e6);
  expect(machine.ms).toThrow("refused");
});

test("a fake's reading is not kept, even if it equals the page's", () => {
  const machine = trusted();
  {
    using _time = fakeTime();
    expect(machine.callsFor(10)).toBe(10);
  }
  expect(machine.callsFor(10)).toBe(1);
});
