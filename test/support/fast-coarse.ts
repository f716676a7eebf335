import { monotonicRaw, Timespec } from "bun-clock";
import { fastClock } from "bun-clock/counter";

const stamps = new BigInt64Array(1);
const FORMS = [
  (clock) => clock.ms(),
  (clock) => clock.wholeMs(),
  (clock) => clock.us(),
  (clock) => clock.ns(),
  (clock) => clock.read(new Timespec()).toNs(),
  (clock) => clock.stamp(stamps, 0) ?? stamps[0],
];

/**
 * Reads each form between two readings of the plain clock, until the clock has moved `ticks` times. Says how many lay
 * outside. Where the plain clock went back in between, a reading may also be on the far side of that step.
 */
export function countOutside(plain, ticks = 10) {
  const fast = fastClock(plain);
  let outside = 0;
  for (let moves = 0, last = plain.ns(); moves < ticks; ) {
    for (const form of FORMS) {
      const [before, reading, after] = [form(plain), form(fast), form(plain)];
      const isInside = before <= after ? before <= reading && reading <= after : reading >= before || reading <= after;
      if (!isInside) outside++;
    }
    const now = plain.ns();
    if (now !== last) moves++;
    last = now;
  }
  return outside;
}

/** Polls with nothing else in the loop, for long enough that the JIT's last tier compiles it. */
export function pollHotly(plain) {
  for (const read of ["ms()", "ns()", "read(out).nsec", "stamp(stamps, 0) ?? stamps[0]"]) {
    // A loop of its own for each, as in a program, so that the read is inlined.
    const poll = new Function(
      "clock, out, stamps",
      `return () => { const first = clock.${read}; while ((clock.${read}) === first); }`,
    );
    const untilItMoves = poll(fastClock(plain), new Timespec(), stamps);
    for (const end = monotonicRaw.ms() + 100; monotonicRaw.ms() < end; ) untilItMoves();
  }
}
