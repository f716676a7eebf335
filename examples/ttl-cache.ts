import { monotonicCoarse } from "bun-clock";
import { LRUCache } from "lru-cache";

export const sessions = new LRUCache<string, string>({
  max: 10_000,
  ttl: 60_000,
  perf: { now: monotonicCoarse.ms },
  // By default it keeps a reading for a millisecond, with a timer. The coarse clock is cheaper than that.
  ttlResolution: 0,
});
