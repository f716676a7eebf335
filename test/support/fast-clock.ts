import { expect } from "bun:test";
import { monotonicRaw } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { MS } from "./expect.ts";

/**
 * Reads without a pause for `ns`, and at least `reads` times. Says how far the fast clock strayed, and whether it went
 * back.
 */
export function follow(plain, ns, reads = 200) {
  const fast = fastClock(plain);
  const seen = { worstNs: 0, wentBack: false };
  let last = fast.ns();
  for (let done = 0, end = monotonicRaw.ns() + ns; done < reads || monotonicRaw.ns() < end; done++) {
    const before = plain.ns();
    const now = fast.ns();
    seen.worstNs = Math.max(seen.worstNs, Number(now - plain.ns()), Number(before - now));
    seen.wentBack ||= now < last;
    last = now;
  }
  return seen;
}

export function expectFollows(plain, ns = 5n * MS) {
  const { worstNs, wentBack } = follow(plain, ns);
  expect(worstNs).toBeLessThanOrEqual(2000);
  expect(wentBack).toBe(false);
}

/** With the clocks in constant use, `change` shows within a millisecond. */
export function expectShowsSoon(clocks, change) {
  for (const plain of clocks) expectFollows(plain);
  change();
  for (const end = monotonicRaw.ns() + MS; monotonicRaw.ns() < end; ) for (const plain of clocks) fastClock(plain).ns();
  for (const plain of clocks) expectFollows(plain);
}
