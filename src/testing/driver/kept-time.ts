// Why fast-forward is keeping real time now, and for how long each such reason has kept a timer waiting in this run.

import { clamp, NS_PER_MS, NS_PER_SEC } from "../../kernel/nanoseconds.js";
import { formatDuration } from "./durations.js";
import { LONGEST_SLEEP_NS } from "./real-alarm.js";

/**
 * Nothing tells of a link that has closed. So the reasons are checked again once they have lasted a quarter longer,
 * which notices a brief one soon and makes a long one cheap. A check every 20 ms took 5% of a core.
 */
const gapAfter = (keptNs: bigint): bigint => clamp(keptNs / 4n, NS_PER_MS, LONGEST_SLEEP_NS);

const REASONS_NAMED = 3;

/** The one reason that is not a link. */
export const HELD_LOOP = "other work that held the event loop";

/** `now` is always the real time. */
export class KeptTime {
  readonly #nsByReason = new Map<string, bigint>();
  #totalNs = 0n;
  #reasons: readonly string[] = [];
  #checkedAt = 0n;
  /** When there was last no reason. */
  #freeAt = 0n;

  /** Notes what a check has found. The time since the last check is put down to the reasons that that one found. */
  note(reasons: readonly string[], now: bigint): void {
    const ns = now - this.#checkedAt;
    for (const reason of this.#reasons) this.#nsByReason.set(reason, (this.#nsByReason.get(reason) ?? 0n) + ns);
    if (this.#reasons.length > 0) this.#totalNs += ns;
    else this.#freeAt = now;
    this.#reasons = reasons;
    this.#checkedAt = now;
  }

  /** For how much longer the reasons of the last check are taken to hold. Zero if it found none. */
  nsToNextCheck(now: bigint): bigint {
    if (this.#reasons.length === 0) return 0n;
    return clamp(this.#checkedAt + gapAfter(this.#checkedAt - this.#freeAt) - now, 0n, LONGEST_SLEEP_NS);
  }

  describe(): string {
    const longest = [...this.#nsByReason].sort(([, a], [, b]) => Number(b - a)).slice(0, REASONS_NAMED);
    const list = longest.map(([reason, ns]) => `${reason} (${formatDuration(ns)})`).join(", ");
    const costly = longest.filter(([reason, ns]) => ns >= NS_PER_SEC && reason !== HELD_LOOP);
    const names = costly.map(([link]) => JSON.stringify(link)).join(", ");
    const advice =
      names && ` To skip beside a peer that speaks only when asked, call ignoreWhenIdle(${names}) in a preload.`;
    return list && ` Real time was kept for ${formatDuration(this.#totalNs)} in all: ${list}.${advice}`;
  }
}
