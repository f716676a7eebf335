// The pending waits of a fake, in a heap for each clock.

import type { ClockKey, OnWake } from "../../kernel/contract.js";
import { splitNs } from "../../kernel/nanoseconds.js";
import { DeadlineHeap, type Entry } from "../../timers/heap.js";
import type { ClockModel } from "./clocks.js";

/**
 * A wait or timer that is due. Of two, the one that is more overdue fires first, and in a tie the one that was made
 * first.
 */
export interface Due {
  readonly overdue: bigint;
  readonly order: number;
  run(): void;
}

export const firesBefore = (a: Due, b: Due | undefined): boolean =>
  b === undefined || (a.overdue === b.overdue ? a.order < b.order : a.overdue > b.overdue);

export interface Wait {
  readonly deadline: bigint;
  /** How far off the deadline was when it was set. */
  readonly length: bigint;
  readonly order: number;
  /** Whether it is one round of an interval. */
  readonly repeats: boolean;
  readonly onWake: OnWake;
}

interface Queued extends Entry {
  readonly wait: Wait;
}

export class FakeAlarms {
  readonly #clocks: ClockModel;
  readonly #heaps = new Map<ClockKey, DeadlineHeap<Queued>>();

  constructor(clocks: ClockModel) {
    this.#clocks = clocks;
  }

  get size(): number {
    let size = 0;
    for (const heap of this.#heaps.values()) size += heap.size;
    return size;
  }

  /** Gives the function that takes the wait out again. */
  add(kind: ClockKey, wait: Wait): () => void {
    const heap = this.#heaps.get(kind) ?? new DeadlineHeap<Queued>();
    this.#heaps.set(kind, heap);
    const [sec, nsec] = splitNs(wait.deadline);
    const queued = { sec, nsec, order: wait.order, index: -1, wait };
    heap.add(queued);
    return () => void heap.remove(queued);
  }

  /** The `elapsed` at which the next one is due. */
  nextAt(): bigint | undefined {
    let next: bigint | undefined;
    for (const [kind, { first }] of this.#heaps) {
      const at = first && this.#clocks.whenReaches(kind, first.wait.deadline);
      if (at !== undefined && (next === undefined || at < next)) next = at;
    }
    return next;
  }

  /** The waits that will be due at this `elapsed`, in no order. */
  dueBy(elapsed: bigint): Wait[] {
    return [...this.#heaps].flatMap(([kind, heap]) => {
      const now = this.#clocks.read(kind, elapsed);
      return heap.leading(({ wait }) => wait.deadline <= now).map(({ wait }) => wait);
    });
  }

  firstDue(): Due | undefined {
    let earliest: Due | undefined;
    for (const [kind, heap] of this.#heaps) {
      const { first } = heap;
      if (!first) continue;
      const overdue = this.#clocks.read(kind) - first.wait.deadline;
      if (overdue < 0n) continue;
      const due = { overdue, order: first.order, run: () => void (heap.remove(first) && first.wait.onWake()) };
      if (firesBefore(due, earliest)) earliest = due;
    }
    return earliest;
  }

  clear(): void {
    this.#heaps.clear();
  }
}
