/** Enough for a pool of connections. Each of them adds two system calls to a poll. */
const MOST_RECENT = 16;

/**
 * A set of sockets or peers. To be quick, a poll reads only those that have been active of late; the others are
 * "dormant". No event reports a write to a TCP socket, so the dormant ones are still read once before each jump.
 */
export class Watchlist<Item extends { readonly needsEveryPoll: boolean }> {
  readonly all = new Set<Item>();
  /** The least recently active comes first. */
  readonly recent = new Set<Item>();

  /** Adds it, or notes that it has been active. */
  touch(item: Item): void {
    this.all.add(item);
    this.recent.delete(item);
    this.recent.add(item);
  }

  delete(item: Item): void {
    this.all.delete(item);
    this.recent.delete(item);
  }

  /** The items that every poll reads. */
  active(): Item[] {
    for (const item of this.recent) {
      if (this.recent.size <= MOST_RECENT) break;
      if (!item.needsEveryPoll) this.recent.delete(item);
    }
    return [...this.recent];
  }

  dormant(): Item[] {
    return this.all.size === this.recent.size ? [] : [...this.all].filter((item) => !this.recent.has(item));
  }
}
