// The hot path of the counter and the fast clocks. Each form does the same sums as the plain clock's, so that
// readings from in and outside a window stay in order.

import { type Clock, checkSlot, stampReading } from "../clock/clock.js";
import { sourceOf } from "../clock/source.js";
import { microseconds, milliseconds, nanoseconds } from "../kernel/timespec.js";
import { fake } from "../os/seam.js";
import { native } from "./hardware.js";
import type { Timeline } from "./timeline.js";

/** Whether the plain clock is to answer this read. If not, one of the four below must. */
export const isPlainRead = (timeline: Timeline): boolean =>
  fake !== undefined || (timeline.plainReadsLeft > 0 && timeline.plainReadsLeft-- > 0);

export const msOn = (timeline: Timeline): number => {
  const nsec = native.plain(timeline.address);
  return nsec >= 0 ? timeline.sec * 1000 + nsec * 1e-6 : outsideWindow(timeline, milliseconds);
};

export const usOn = (timeline: Timeline): number => {
  const nsec = native.plain(timeline.address);
  return nsec >= 0 ? timeline.sec * 1e6 + ((nsec * 1e-3) | 0) : outsideWindow(timeline, microseconds);
};

export const nsOn = (timeline: Timeline): bigint =>
  native.plain(timeline.address) >= 0
    ? timeline.window.lastNsView.getBigInt64(0, true)
    : outsideWindow(timeline, nanoseconds);

export const stampOn = (timeline: Timeline, out: BigInt64Array, index: number): void => {
  checkSlot(out, index);
  if (native.plain(timeline.address) >= 0) out.set(timeline.window.lastNs, index);
  else {
    timeline.loadOutsideWindow();
    stampReading(out, index);
  }
};

function outsideWindow<Result>(timeline: Timeline, convert: () => Result): Result {
  timeline.loadOutsideWindow();
  return convert();
}

/** Fills the scratch timespec and returns its `nsec`; or -1, when it takes the slow loader to tell the time. */
export const nsecOn = (timeline: Timeline): number =>
  fake === undefined && timeline.plainReadsLeft === 0 ? native.plain(timeline.address) : -1;

/** A twin rather than a flag, so that each call site only ever sees one native function. */
export const orderedNsecOn = (timeline: Timeline): number =>
  fake === undefined && timeline.plainReadsLeft === 0 ? native.ordered(timeline.address) : -1;

export function slowLoader(timeline: Timeline, plain: Clock): () => void {
  const { loadSlowly } = sourceOf(plain);
  return () => (fake === undefined ? timeline.loadOutsideWindow() : loadSlowly());
}
