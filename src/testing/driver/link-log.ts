// Follows the links of a fast-forward run: whether there is one now, and for how long each has kept a timer waiting.

import { clamp, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { realWork } from "../watch/real-work.js";
import { formatDuration } from "./durations.js";
import { LONGEST_SLEEP_NS } from "./real-pace.js";

/**
 * Nothing tells of a link that has closed. So links are checked again once they have lasted a quarter longer, which
 * notices a brief one soon and makes a long one cheap. A check every 20 ms took 5% of a core.
 */
const gapAfter = (linkedNs: bigint): bigint => clamp(linkedNs / 4n, NS_PER_MS, LONGEST_SLEEP_NS);

const LINKS_NAMED = 3;

/** Each method is given the real time. */
export class LinkLog {
  readonly #totalNs = new Map<string, bigint>();
  #links: readonly string[] = [];
  #checkedAt = 0n;
  /** When there was last no link. */
  #freeAt = 0n;

  /** As of the last check. */
  get isLinked(): boolean {
    return this.#links.length > 0;
  }

  /** True if there is a link, or was one a moment ago. */
  check(now: bigint): boolean {
    if (!this.isLinked || this.nsToNextCheck(now) === 0n) this.#note(realWork.links(), now);
    return this.isLinked;
  }

  /** For when no timer is waiting, so that no link can be blamed. */
  pause(now: bigint): void {
    this.#note([], now);
  }

  nsToNextCheck(now: bigint): bigint {
    if (!this.isLinked) return LONGEST_SLEEP_NS;
    return clamp(this.#checkedAt + gapAfter(this.#checkedAt - this.#freeAt) - now, 0n, LONGEST_SLEEP_NS);
  }

  describe(): string {
    const longest = [...this.#totalNs].sort(([, a], [, b]) => Number(b - a)).slice(0, LINKS_NAMED);
    const list = longest.map(([link, ns]) => `${link} (${formatDuration(ns)})`).join(", ");
    return list && ` Real time was kept for ${list}.`;
  }

  /** The time since the last check is put down to the links that it found. */
  #note(links: readonly string[], now: bigint): void {
    for (const link of this.#links) this.#totalNs.set(link, (this.#totalNs.get(link) ?? 0n) + now - this.#checkedAt);
    if (!this.isLinked) this.#freeAt = now;
    this.#links = links;
    this.#checkedAt = now;
  }
}
