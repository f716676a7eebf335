// Times two versions in pairs of batches.

import { monotonic, threadCpu } from "../clock/named.js";
import { getBuiltinModule } from "../kernel/lazy.js";
import { refuseFakeTime } from "./clocks.js";

// Taken at load, so that a test's stub cannot fix the order of the pairs.
const { random } = Math;

/** One version. A promise that it returns is awaited. */
export type Work = () => unknown;

/** What one call took, on average over a batch. */
export interface Timing {
  readonly elapsedMs: number;
  readonly cpuMs: number;
}

export interface Pair {
  readonly before: Timing;
  readonly after: Timing;
}

/** Batches grow until a pair takes this long. The scheduler seldom interrupts so short a pair. */
const PAIR_MS = 0.1;
/** One step of Windows' clock. Beside a far slower version a batch can be shorter, but it must not read as zero. */
const LEAST_BATCH_MS = 0.0001;
const WARM_UP_SHARE = 0.2;
/** estimate.ts has a t value for each of these counts. */
const SLICES = { least: 4, most: 10 };

const isThenable = (value: unknown): boolean =>
  typeof value === "object" && typeof (value as PromiseLike<unknown> | null)?.then === "function";

async function timeBatch(work: Work, calls: number, readCpuMs: () => number): Promise<Timing> {
  const cpuStart = readCpuMs();
  const start = monotonic.ms();
  for (let call = 0; call < calls; call++) {
    const result = work();
    if (isThenable(result)) await result;
  }
  const elapsedMs = Math.max(monotonic.ms() - start, LEAST_BATCH_MS) / calls;
  return { elapsedMs, cpuMs: (readCpuMs() - cpuStart) / calls };
}

/** Gives the pairs that follow the warm-up, in consecutive slices of the run. No slice is empty. */
export async function timePairs(before: Work, after: Work, durationMs: number, withCpu: boolean): Promise<Pair[][]> {
  const readCpuMs = withCpu ? threadCpu.ms : (): number => 0;
  let calls = 1;

  async function timePair(): Promise<Pair> {
    const isSwapped = random() < 0.5;
    const first = await timeBatch(isSwapped ? after : before, calls, readCpuMs);
    const second = await timeBatch(isSwapped ? before : after, calls, readCpuMs);
    if ((first.elapsedMs + second.elapsedMs) * calls >= PAIR_MS)
      return isSwapped ? { before: second, after: first } : { before: first, after: second };
    // If time has been faked since the start, the batches would grow for ever.
    refuseFakeTime();
    calls *= 2;
    return timePair();
  }

  async function timeSlice(ms: number): Promise<Pair[]> {
    const end = monotonic.ms() + ms;
    const pairs = [await timePair()];
    while (monotonic.ms() < end) pairs.push(await timePair());
    return pairs;
  }

  // Inlined into `timeBatch`, a version need not make its result: one of 24 ns read as 10 ns. It would beat an
  // equal version that is too large to inline. `noInline` is missing from Bun's types, so a later Bun may lack it.
  const { noInline } = getBuiltinModule("bun:jsc") as { noInline?: (work: Work) => void };
  for (const work of [before, after]) noInline?.(work);

  const end = monotonic.ms() + durationMs;
  await timeSlice(durationMs * WARM_UP_SHARE);
  const slices: Pair[][] = [];
  while (slices.length < SLICES.least || (slices.length < SLICES.most && monotonic.ms() < end))
    slices.push(await timeSlice((durationMs * (1 - WARM_UP_SHARE)) / SLICES.most));
  return slices;
}
