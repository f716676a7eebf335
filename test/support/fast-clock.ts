import { expect } from "bun:test";
import { monotonicRaw } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { FORMS, MS } from "./expect.ts";

/**
 * Reads one form without a pause for `ns`, and at least 200 times. Says how far the fast clock strayed, and whether it
 * went back.
 */
export function follow(plain, ns, form = "ns") {
  const fast = fastClock(plain);
  const seen = { worstNs: 0, wentBack: false };
  let [last] = FORMS[form](fast);
  for (let done = 0, end = monotonicRaw.ns() + ns; done < 200 || monotonicRaw.ns() < end; done++) {
    const before = plain.ns();
    const [now, slack] = FORMS[form](fast);
    seen.worstNs = Math.max(seen.worstNs, Number(now - plain.ns()), Number(before - now - slack));
    seen.wentBack ||= now < last;
    last = now;
  }
  return seen;
}

export function expectFollows(plain, ns = 5n * MS, form = "ns") {
  const { worstNs, wentBack } = follow(plain, ns, form);
  expect(worstNs).toBeLessThanOrEqual(2000);
  expect(wentBack).toBe(false);
}

/** `wholeMs` has native code of its own. Each form is read alone, because one would notice a change for the other. */
export const NATIVE_FORMS = ["ns", "wholeMs"];

/** With the clocks in constant use, `change` shows within a millisecond. */
export function expectShowsSoon(clocks, change, form = "ns") {
  const reads = clocks.map((plain) => fastClock(plain)[form]);
  for (const plain of clocks) expectFollows(plain, 5n * MS, form);
  change();
  for (const end = monotonicRaw.ns() + MS; monotonicRaw.ns() < end; ) for (const read of reads) read();
  for (const plain of clocks) expectFollows(plain, 5n * MS, form);
}
