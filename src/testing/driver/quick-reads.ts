// Under fast-forward each read first adds the real time that has passed to Bun's fake clock, which takes ten times as
// long as a real `Date.now()`. So the commonest reads do that only when the date's millisecond has changed.

import { NS_PER_MS, splitNs } from "../../kernel/nanoseconds.js";
import { realNsSince } from "../bun/real-time.js";
import type { Machine } from "../model/machine.js";
import type { RealPace } from "./real-pace.js";

/**
 * Gives a function to call before a read, in place of `onRead`. That returns the nanoseconds by which Bun's clock is
 * then still behind, which are too few to change the date.
 */
export function throttleReads({ clocks }: Machine, pace: RealPace, onRead: () => void): () => number {
  let last = { elapsed: -1n, file: "", sec: 0, nsec: 0, nsLeftInMs: 0 };
  return () => {
    if (last.elapsed === clocks.elapsed && last.file === Bun.main) {
      const behindNs = realNsSince(last.sec, last.nsec);
      if (behindNs < last.nsLeftInMs) return behindNs;
    }
    onRead();
    const [sec, nsec] = splitNs(pace.pacedTo ?? 0n);
    const nsLeftInMs = Number(NS_PER_MS - (clocks.read("realtime") % NS_PER_MS));
    last = { elapsed: clocks.elapsed, file: Bun.main, sec, nsec, nsLeftInMs };
    return 0;
  };
}
