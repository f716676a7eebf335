import { heapStats } from "bun:jsc";

const CALLS = 8_000;

function heap(): { bytes: number; objects: number } {
  const { heapCapacity, objectTypeCounts } = heapStats();
  return { bytes: heapCapacity, objects: Object.values(objectTypeCounts).reduce((sum, count) => sum + count) };
}

function growthOver(call: () => void, calls: number): { bytes: number; objects: number } {
  Bun.gc(true);
  // These fill the free cells of the blocks in use, so that the rest must grow the heap.
  for (let done = 0; done < CALLS; done++) call();
  const before = heap();
  for (let done = 0; done < calls; done++) call();
  const after = heap();
  return { bytes: after.bytes - before.bytes, objects: after.objects - before.objects };
}

/** Heap growth for each call, over too few calls to start a collection, less what the measuring itself takes. */
export function allocationPerCall(call: () => void): { bytes: number; objects: number } {
  for (let warm = 0; warm < 5; warm++) growthOver(call, CALLS);
  const idle = growthOver(call, 0);
  const busy = growthOver(call, CALLS);
  return {
    bytes: Math.max(0, busy.bytes - idle.bytes) / CALLS,
    objects: Math.max(0, busy.objects - idle.objects) / CALLS,
  };
}
