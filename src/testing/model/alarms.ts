// The library's own pending waits under a fake: one alarm for each, in a heap for each clock.

import type { Alarm, ClockKey, OnWake } from "../../kernel/contract.js";
import { splitNs } from "../../kernel/nanoseconds.js";
import { DeadlineHeap, type Entry } from "../../timers/heap.js";
import type { ClockModel } from "./clocks.js";

/** Anything whose time has come. Of two, the more overdue runs first, and then the one that was made first. */
export interface Due {
  readonly overdue: bigint;
  readonly order: number;
  run(): void;
}

export const isMoreDue = (a: Due, b: Due | undefined): boolean =>
  b === undefined || (a.overdue === b.overdue ? a.order < b.order : a.overdue > b.overdue);

interface Armed extends Entry {
  readonly deadline: bigint;
  readonly onWake: OnWake;
}

export class FakeAlarms {
  readonly #model: ClockModel;
  readonly #heaps = new Map<ClockKey, DeadlineHeap<Armed>>();

  constructor(model: ClockModel) {
    this.#model = model;
  }

  get size(): number {
    let size = 0;
    for (const heap of this.#heaps.values()) size += heap.size;
    return size;
  }

  /** `takeOrder` is called on each arming, and says where that comes among all that has been made. */
  create(kind: ClockKey, onWake: OnWake, takeOrder: (deadline: bigint) => number): Pick<Alarm, "arm" | "close"> {
    const heap = this.#heaps.get(kind) ?? new DeadlineHeap<Armed>();
    this.#heaps.set(kind, heap);
    let armed: Armed | undefined;
    const close = (): void => void (armed && heap.remove(armed));
    return {
      arm(deadline) {
        close();
        const [sec, nsec] = splitNs(deadline);
        armed = { sec, nsec, deadline, onWake, order: takeOrder(deadline), index: -1 };
        heap.add(armed);
      },
      close,
    };
  }

  /** The model's `elapsed` at which the next one is due. */
  nextAt(): bigint | undefined {
    let next: bigint | undefined;
    for (const [kind, { first }] of this.#heaps) {
      const at = first && this.#model.whenReaches(kind, first.deadline);
      if (at !== undefined && (next === undefined || at < next)) next = at;
    }
    return next;
  }

  mostDue(): Due | undefined {
    let most: Due | undefined;
    for (const [kind, heap] of this.#heaps) {
      const { first } = heap;
      if (!first) continue;
      const overdue = this.#model.read(kind) - first.deadline;
      if (overdue < 0n) continue;
      const due = { overdue, order: first.order, run: () => void (heap.remove(first) && first.onWake()) };
      if (isMoreDue(due, most)) most = due;
    }
    return most;
  }

  clear(): void {
    this.#heaps.clear();
  }
}
