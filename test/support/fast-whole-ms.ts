import { fastClock } from "bun-clock/counter";

const MS = 1_000_000n;

/** Counts the reads of `wholeMs` that are out of order with `ns()`, or more than 2 µs from the plain clock. */
export function countWrongWholeMs(plain, milliseconds = 100) {
  const { wholeMs, ns } = fastClock(plain);
  let wrong = 0;
  for (let last = wholeMs(), moves = 0; moves < milliseconds; ) {
    const [before, first, ms, second, after] = [plain.ns(), ns(), wholeMs(), ns(), plain.ns()];
    const whole = BigInt(ms);
    if (whole < first / MS || whole > second / MS) wrong++;
    if (whole < (before - 2000n) / MS || whole > (after + 2000n) / MS) wrong++;
    if (ms !== last) moves++;
    last = ms;
  }
  return wrong;
}
