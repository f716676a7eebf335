/** A time on some clock. It is two numbers, because adding or comparing bigints costs more than reading a clock. */
export interface Moment {
  readonly sec: number;
  /** From 0 to 999,999,999. */
  readonly nsec: number;
}

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { floor } = Math;

/** The time that is `byNs` later, or earlier if that is negative. */
export function shifted(sec: number, nsec: number, byNs: number): Moment {
  const carry = floor((nsec + byNs) / 1e9);
  return { sec: sec + carry, nsec: (nsec + byNs - carry * 1e9) | 0 };
}

export const isEarlier = (a: Moment, b: Moment): boolean => (a.sec === b.sec ? a.nsec < b.nsec : a.sec < b.sec);

/** What a heap holds. `index` is the heap's own note of where the entry is, which makes removal O(log n). */
export interface Entry extends Moment {
  /** Breaks ties: first come, first served. */
  order: number;
  index: number;
}

export const isBefore = (a: Entry, b: Entry): boolean =>
  a.sec === b.sec && a.nsec === b.nsec ? a.order < b.order : isEarlier(a, b);

/** A binary heap with the earliest deadline on top. */
export class DeadlineHeap<T extends Entry> {
  readonly #entries: T[] = [];

  get first(): T | undefined {
    return this.#entries[0];
  }

  get size(): number {
    return this.#entries.length;
  }

  add(entry: T): void {
    this.#place(entry, this.#entries.length);
  }

  /** The entries that pass a test which no entry passes unless all earlier ones do. They come in no order. */
  leading(passes: (entry: T) => boolean, from = 0): T[] {
    const entry = this.#entries[from];
    if (!entry || !passes(entry)) return [];
    return [entry, ...this.leading(passes, 2 * from + 1), ...this.leading(passes, 2 * from + 2)];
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
