// The counter's time line over an injected source, which can do what no healthy hardware does.

import { expect, test } from "bun:test";
import { Timeline } from "../../src/counter/timeline.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

/** A machine in which each read takes a few nanoseconds, and `stall` says when the thread is descheduled. */
function simulate({ cyclesPerNs = 2.3, stall = () => 0 } = {}) {
  const machine = { ns: 0, cycles: 1e9, cyclesPerNs, clockReads: 0 };
  machine.pass = (ns) => {
    machine.ns += ns;
    machine.cycles += ns * machine.cyclesPerNs;
  };
  let open = { start: 0, length: 0, nsPerCycle: 0 };
  const count = () => {
    machine.pass(12 + stall());
    return Math.floor(machine.cycles);
  };
  const read = () => {
    const cycles = count() - open.start;
    return cycles >= 0 && cycles < open.length ? Math.floor(cycles * open.nsPerCycle) : -1;
  };
  const window = {
    count,
    readOrdered: read,
    open: (start, length, nsPerCycle) => (open = { start, length, nsPerCycle }),
  };
  const timeline = new Timeline(window, () => {
    machine.clockReads++;
    machine.pass(25 + stall());
    return machine.ns;
  });
  const origin = timeline.calibrate();
  let last = 0;

  /** Reads at intervals, checks that time never goes back, and returns the worst distance from the truth. */
  machine.worstOver = (reads, gapNs) => {
    let worst = 0;
    for (let done = 0; done < reads; done++) {
      machine.pass(gapNs);
      const before = machine.ns;
      const ns = timeline.nsAt(read(), origin);
      if (!(ns >= last)) throw new Error(`went from ${last} to ${ns}`);
      last = ns;
      worst = Math.max(worst, before - (ns + origin), ns + origin - machine.ns);
    }
    return worst;
  };
  return machine;
}

test.each([2.3, 1, 0.024])("at %p GHz it calibrates within 5 ms, then rarely needs the clock", (cyclesPerNs) => {
  const machine = simulate({ cyclesPerNs });
  expect(machine.ns).toBeLessThan(5e6);
  machine.clockReads = 0;
  expect(machine.worstOver(100_000, 1000)).toBeLessThan(1000);
  expect(machine.clockReads).toBeLessThan(100);
  expect(machine.worstOver(10, 3600e9)).toBeLessThan(1000);
});

test("being descheduled anywhere, calibration included, costs no accuracy", async () => {
  const stalls = fc.array(fc.constantFrom(0, 0, 0, 300, 5000, 4e6), { minLength: 1, maxLength: 60 });
  await fc.assert(
    fc.property(stalls, (pattern) => {
      let at = 0;
      expect(simulate({ stall: () => pattern[at++ % pattern.length] }).worstOver(2000, 20_000)).toBeLessThan(2000);
    }),
  );
});

test("a reset, or a jump out of the window, never shows", () => {
  for (const fault of [() => 0, (cycles) => cycles - 1e6, (cycles) => cycles + 1e9, (cycles) => cycles * 1e3]) {
    const machine = simulate();
    machine.worstOver(5000, 10_000);
    machine.cycles = fault(machine.cycles);
    expect(machine.worstOver(5000, 10_000)).toBeLessThan(2000);
    machine.clockReads = 0;
    machine.worstOver(1000, 1000);
    expect(machine.clockReads).toBeLessThan(10);
  }
});

test("after any jump or change of rate it never goes back, and is right again within two windows", async () => {
  const fault = fc.record({
    jump: fc.integer({ min: -3e7, max: 3e7 }),
    rate: fc.constantFrom(2.3, 2.3, 2.3001, 2, 3),
    after: fc.nat(1500),
  });
  await fc.assert(
    fc.property(fc.array(fault, { minLength: 1, maxLength: 4 }), (faults) => {
      const machine = simulate();
      for (const { jump, rate, after } of faults) {
        expect(machine.worstOver(after, 10_000)).toBeLessThan(2000);
        machine.cycles += jump;
        machine.cyclesPerNs = rate;
        expect(machine.worstOver(3000, 10_000)).toBeLessThan(20e6);
      }
      expect(machine.worstOver(3000, 10_000)).toBeLessThan(2000);
    }),
  );
});

test("a counter that never moves is never trusted", () => {
  expect(simulate({ cyclesPerNs: 0 }).worstOver(1000, 1000)).toBeLessThan(2000);
});
