// A fast coarse clock over an injected libc and page, which can do what no kernel does today.

import { expect, test } from "bun:test";
import { fakeTime } from "bun-clock/testing";
import { SLOW_ONLY } from "../../src/clock/source.ts";
import { coarseReads } from "../../src/counter/coarse.ts";
import { copyReading, setReading, timespecWords } from "../../src/kernel/timespec.ts";

function simulate() {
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
  const reads = coarseReads({ ref: {}, fastId: SLOW_ONLY, loadSlowly }, place);
  machine.callsFor = (count, read = reads.ms) => {
    machine.calls = 0;
    for (let done = 0; done < count; done++) read();
    return machine.calls;
  };
  return Object.assign(machine, reads);
}

function trusted() {
  const machine = simulate();
  machine.set(8, 4e6);
  machine.ms();
  return machine;
}

test("libc answers every read until the place has matched a second reading, and then one in a few thousand", () => {
  const machine = simulate();
  expect(machine.callsFor(100)).toBe(100);
  machine.set(7, 4e6);
  for (const form of ["ms", "us", "ns"]) expect(machine.callsFor(40_000, machine[form])).toBeWithin(5, 20);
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

test("a change in any part of the reading shows at the next read, in every form", () => {
  const machine = trusted();
  for (const [sec, nsec] of [
    [8, 8e6],
    [9, 8e6],
    [9 + 2 ** 32, 8e6],
    [3, 8e6],
  ]) {
    machine.set(sec, nsec);
    expect([machine.ms(), machine.us(), machine.ns()]).toEqual([
      sec * 1e3 + nsec / 1e6,
      sec * 1e6 + nsec / 1e3,
      BigInt(sec) * 10n ** 9n + BigInt(nsec),
    ]);
  }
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
