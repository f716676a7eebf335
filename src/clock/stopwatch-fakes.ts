// What a stopwatch does when a fake begins or ends while it runs. A real and a fake reading must never be subtracted.

import type { ClockRef, FakeKernel } from "../kernel/contract.js";
import { splitNs } from "../kernel/nanoseconds.js";
import { nanosecondOfSecond, seconds, setReading } from "../kernel/timespec.js";
import { fake, keeperOf, named } from "../os/seam.js";
import { type ClockSource, loadFrom, SLOW_ONLY } from "./source.js";

/** What a stopwatch reads. */
export interface Readable extends Pick<ClockSource, "fastId" | "cycles" | "loadSlowly" | "global"> {
  readonly ref?: ClockRef;
  /** The last start under a fake. It is kept apart from the real start, which counts again once the fake has ended. */
  readonly fakeStart?: { readonly kernel: FakeKernel | undefined; readonly sec: number; readonly nsec: number };
}

/** `nsSince` or `msSince`. */
export type Since = (sec: number, nsec: number) => number;

/** The fake that keeps a stopwatch's clock now, if any. A counter has no `ref`, and counts as `monotonicRaw` does. */
export function fakeOf({ global, ref = named.monotonicRaw }: Readable): FakeKernel | undefined {
  return global ? keeperOf(fake, ref) : undefined;
}

/** Makes the reading in the scratch timespec the start under this fake. */
export const withFakeStart = (source: Readable): Readable => ({
  ...source,
  fakeStart: { kernel: fakeOf(source), sec: seconds(), nsec: nanosecondOfSecond() },
});

/** A stopwatch that was started before this fake counts from the fake's own beginning. */
export function fakeSpan(source: Readable, since: Since): number {
  const { ref, fakeStart } = source;
  const kernel = fakeOf(source) as FakeKernel;
  if (fakeStart?.kernel === kernel) return since(fakeStart.sec, fakeStart.nsec);
  return since(...splitNs(ref ? kernel.origin(ref) : 0n));
}

/**
 * A stopwatch made under a fake has no real start, so it starts again at its first use after the fake. This wraps its
 * clock, and shifts the real readings so that the first of them equals the start that the stopwatch holds.
 */
export function startedUnderFake(source: Readable): Readable {
  if (!fakeOf(source)) return source;
  const [fakeSec, fakeNsec] = [seconds(), nanosecondOfSecond()];
  let shift: { sec: number; nsec: number } | undefined;
  return {
    ...withFakeStart(source),
    fastId: SLOW_ONLY,
    cycles: undefined,
    loadSlowly() {
      loadFrom(source);
      if (fakeOf(source)) return;
      shift ??= { sec: fakeSec - seconds(), nsec: fakeNsec - nanosecondOfSecond() };
      setReading(seconds() + shift.sec, nanosecondOfSecond() + shift.nsec);
    },
  };
}
