// The counter's Timeline over an injected source, which can do what no healthy hardware does.

import { expect, test } from "bun:test";
import { Timeline } from "../../src/counter/timeline.ts";
import { nsSince, setReading } from "../../src/kernel/timespec.ts";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const USES = ["fastClock", "counter", "counterOnHypervisor"];

/** A machine in which each read takes a few nanoseconds, and `stall` says when the thread is descheduled. */
function simulate({ cyclesPerNs = 2.3, stall = () => 0, use = "fastClock" } = {}) {
  // It starts just before a second ends, where a window has to end too.
  const machine = { ns: 0.98e9, cycles: 1e9, cyclesPerNs, clockReads: 0, counterReads: 0 };
  machine.pass = (ns) => {
    machine.ns += ns;
    machine.cycles += ns * machine.cyclesPerNs;
  };
  let open = { length: 0 };
  const count = () => {
    machine.counterReads++;
    machine.pass(12 + stall());
    return Math.floor(machine.cycles);
  };
  const read = () => {
    const cycles = count() - open.start;
    const nsec = open.nsec + Math.floor(cycles * open.nsPerCycle);
    if (!(cycles >= 0 && cycles < open.length && nsec >= open.last)) return -1;
    if (nsec >= 1e9) throw new Error("a window reached into the next second");
    open.last = nsec;
    setReading(open.sec, nsec);
    return nsec;
  };
  const window = {
    address: 1,
    count,
    readOrdered: read,
    close: () => (open.length = 0),
    lastNsec: () => open.last,
    open: (start, length, nsPerCycle, sec, nsec, last) => (open = { start, length, nsPerCycle, sec, nsec, last }),
  };
  const loadClock = () => {
    machine.clockReads++;
    machine.pass(25 + stall());
    setReading(Math.floor(machine.ns / 1e9), machine.ns % 1e9);
  };
  const timeline = new Timeline(window, loadClock, use);
  machine.read = () => {
    if (timeline.plainReadsLeft > 0 || read() < 0) timeline.loadOutsideWindow();
    return nsSince(0, 0);
  };
  machine.last = 0;

  /** Reads at intervals, checks that time never goes back, and returns the worst distance from the truth. */
  machine.worstOver = (reads, gapNs) => {
    let worst = 0;
    for (let done = 0; done < reads; done++) {
      machine.pass(gapNs);
      const before = machine.ns;
      const ns = machine.read();
      if (!(ns >= machine.last)) throw new Error(`went from ${machine.last} to ${ns}`);
      machine.last = ns;
      worst = Math.max(worst, before - ns, ns - machine.ns);
    }
    return worst;
  };
  return machine;
}

test.each([2.3, 1, 0.024])(
  "at %p GHz it is right from the first read, and soon rarely needs the clock",
  (cyclesPerNs) => {
    const machine = simulate({ cyclesPerNs });
    expect(machine.worstOver(5000, 1000)).toBeLessThan(1000);
    machine.clockReads = 0;
    expect(machine.worstOver(100_000, 1000)).toBeLessThan(1000);
    expect(machine.clockReads).toBeLessThan(10_000);
    expect(machine.worstOver(10, 3600e9)).toBeLessThan(1000);
  },
);

test.each(USES)("for a %s, being descheduled anywhere, calibration included, costs no accuracy", async (use) => {
  const stalls = fc.array(fc.constantFrom(0, 0, 0, 300, 5000, 4e6), { minLength: 1, maxLength: 60 });
  await fc.assert(
    fc.property(stalls, (pattern) => {
      let at = 0;
      const machine = simulate({ use, stall: () => pattern[at++ % pattern.length] });
      expect(machine.worstOver(2000, 20_000)).toBeLessThan(2000);
      expect(machine.worstOver(200, 30e6)).toBeLessThan(2000);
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
    expect(machine.clockReads).toBeLessThan(150);
  }
});

test("after any jump or change of rate it never goes back, and is never a millisecond off", async () => {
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
        expect(machine.worstOver(3000, 10_000)).toBeLessThan(1e6);
      }
      expect(machine.worstOver(3000, 10_000)).toBeLessThan(2000);
    }),
  );
});

test.each(USES)("for a %s, a counter that never moves is never trusted", (use) => {
  expect(simulate({ cyclesPerNs: 0, use }).worstOver(1000, 1000)).toBeLessThan(2000);
});

test("a rare read costs one reading of the clock, and seldom one of the counter", () => {
  const machine = simulate();
  machine.worstOver(5000, 1000);
  machine.worstOver(1, 2e6);
  Object.assign(machine, { clockReads: 0, counterReads: 0 });
  expect(machine.worstOver(1000, 2e6)).toBe(0);
  expect(machine.clockReads).toBe(1000);
  expect(machine.counterReads).toBeLessThan(35);
});

test("through changes of frequency by 500 ppm, or from one extreme to the other, it stays within 2 µs", async () => {
  const change = fc.tuple(fc.constantFrom(-500, 0, 500), fc.nat(2000), fc.constantFrom(100, 1000, 20_000, 3e6));
  await fc.assert(
    fc.property(fc.array(change, { minLength: 1, maxLength: 8 }), (changes) => {
      const machine = simulate();
      for (const [ppm, reads, gapNs] of changes) {
        machine.cyclesPerNs = 2.3 / (1 + ppm * 1e-6);
        expect(machine.worstOver(reads, gapNs)).toBeLessThan(2000);
      }
    }),
  );
});

test("a step of any size, at any moment, shows within 1 ms; only a step back turns it back", async () => {
  const size = fc.oneof(fc.integer({ min: -2e6, max: 2e6 }), fc.constantFrom(-9e8, 1e9, 3600e9));
  await fc.assert(
    fc.property(fc.nat(3000), size, (reads, step) => {
      const machine = simulate();
      machine.worstOver(reads, 1000);
      machine.ns += step;
      if (step < 0) {
        for (const end = machine.ns + 1e6; machine.ns < end; machine.read()) machine.pass(1000);
        machine.last = 0;
      } else machine.worstOver(950, 1000);
      expect(machine.worstOver(3000, 1000)).toBeLessThan(2000);
    }),
  );
});

test.each([1000, 20_000, 100_000, 5e6])("a counter that is read every %p ns anchors about once a second", (gapNs) => {
  const machine = simulate({ use: "counter" });
  expect(machine.worstOver(1e9 / gapNs, gapNs)).toBeLessThan(1000);
  machine.clockReads = 0;
  expect(machine.worstOver(2e9 / gapNs, gapNs)).toBeLessThan(1000);
  // An anchor reads the clock twice.
  expect(machine.clockReads).toBeLessThanOrEqual(8);
});

test("a span that starts with a counter's anchor leaves out its cost", () => {
  const machine = simulate({ use: "counter" });
  machine.worstOver(5000, 1000);
  machine.pass(2e9);
  const clockReads = machine.clockReads;
  const start = machine.read();
  expect(machine.clockReads).toBeGreaterThan(clockReads + 1);
  expect(machine.read() - start).toBeLessThan(20);
});

test("a counter may count a suspend of under a second, never goes back, and is soon right again", async () => {
  await fc.assert(
    fc.property(fc.nat(1000), fc.integer({ min: -3e9, max: 3e9 }), (reads, suspendNs) => {
      const machine = simulate({ use: "counter" });
      machine.worstOver(2000 + reads, 1e6);
      // The clock stands still in a suspend, while the CPU's counter runs on or starts again from lower down.
      machine.cycles += suspendNs * machine.cyclesPerNs;
      expect(machine.worstOver(2000, 1e6)).toBeLessThan(Math.abs(suspendNs) < 1e9 ? Math.abs(suspendNs) + 2000 : 2000);
      expect(machine.worstOver(3000, 1e6)).toBeLessThan(2000);
    }),
  );
});

test("on a hypervisor's source, a counter shows a jump of the clock or a new rate within 1 ms", async () => {
  const migration = fc.tuple(fc.nat(3000), fc.constantFrom(0, 5000, 3e8, 3600e9), fc.constantFrom(2.3, 2, 3));
  await fc.assert(
    fc.property(migration, ([reads, jumpNs, cyclesPerNs]) => {
      const machine = simulate({ use: "counterOnHypervisor" });
      machine.worstOver(2000 + reads, 100_000);
      Object.assign(machine, { ns: machine.ns + jumpNs, cyclesPerNs });
      machine.worstOver(1000, 1000);
      expect(machine.worstOver(3000, 1000)).toBeLessThan(2000);
    }),
  );
});
