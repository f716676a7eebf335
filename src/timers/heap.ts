/** What a heap holds. `index` is the heap's own note of where the entry is, which makes removal O(log n). */
export interface Entry {
  readonly deadline: bigint;
  /** `Number(deadline)`. It settles nearly every comparison without following a pointer to the bigint. */
  readonly roughDeadline: number;
  /** Breaks ties: first come, first served. */
  readonly order: number;
  index: number;
}

function isBefore(a: Entry, b: Entry): boolean {
  if (a.roughDeadline !== b.roughDeadline) return a.roughDeadline < b.roughDeadline;
  return a.deadline === b.deadline ? a.order < b.order : a.deadline < b.deadline;
}

/** A binary heap with the earliest deadline on top. */
export class DeadlineHeap<T extends Entry> {
  readonly #entries: T[] = [];

  get first(): T | undefined {
    return this.#entries[0];
  }

  add(entry: T): void {
    this.#place(entry, this.#entries.length);
  }

  /** False when it had been removed already. */
  remove(entry: T): boolean {
    if (this.#entries[entry.index] !== entry) return false;
    const last = this.#entries.pop() as T;
    if (last !== entry) this.#place(last, entry.index);
    return true;
  }

  /** Moves a hole up or down from `start` until the entry fits it. */
  #place(entry: T, start: number): void {
    const entries = this.#entries;
    let hole = start;
    for (let parent = (hole - 1) >> 1; hole > 0 && isBefore(entry, entries[parent] as T); parent = (hole - 1) >> 1) {
      this.#put(entries[parent] as T, hole);
      hole = parent;
    }
    for (let child = 2 * hole + 1; child < entries.length; child = 2 * hole + 1) {
      if (child + 1 < entries.length && isBefore(entries[child + 1] as T, entries[child] as T)) child++;
      if (!isBefore(entries[child] as T, entry)) break;
      this.#put(entries[child] as T, hole);
      hole = child;
    }
    this.#put(entry, hole);
  }

  #put(entry: T, index: number): void {
    this.#entries[index] = entry;
    entry.index = index;
  }
}
