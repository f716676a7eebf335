import { heapStats } from "bun:jsc";

const CALLS = 8_000;

const liveObjects = (): number => Object.values(heapStats().objectTypeCounts).reduce((sum, count) => sum + count);

function growthOver(call: () => void, calls: number): number {
  Bun.gc(true);
  // These fill the free cells of the blocks in use, so that the rest must grow the heap.
  for (let done = 0; done < CALLS; done++) call();
  const before = liveObjects();
  for (let done = 0; done < calls; done++) call();
  return liveObjects() - before;
}

/** Objects made by each call, over too few calls to start a collection, less what the measuring itself makes. */
export function objectsPerCall(call: () => void): number {
  for (let warm = 0; warm < 5; warm++) growthOver(call, CALLS);
  const idle = growthOver(call, 0);
  return Math.max(0, growthOver(call, CALLS) - idle) / CALLS;
}
