// Why fast-forward is keeping real time now, and for how long each such reason has kept a timer waiting in this run.

import { clamp, NS_PER_MS, NS_PER_SEC } from "../../kernel/nanoseconds.js";
import { patternFor } from "../watch/link-names.js";
import { formatDuration } from "./durations.js";
import { LONGEST_SLEEP_NS } from "./real-alarm.js";

/**
 * No event reports that a link has closed, so the links are polled. The gap is a quarter of the time that they have
 * lasted, which notices a brief link soon and makes a long one cheap. A poll every 20 ms took 5% of a core.
 */
const gapAfter = (keptNs: bigint): bigint => clamp(keptNs / 4n, NS_PER_MS, LONGEST_SLEEP_NS);

const REASONS_NAMED = 3;

/** `now` is always the real time. */
export class KeptTime {
  readonly #nsByReason = new Map<string, bigint>();
  #totalNs = 0n;
  #reasons: readonly string[] = [];
  #checkedAt = 0n;
  /** When there was last no reason. */
  #freeAt = 0n;

  /**
   * Records the reasons that a check has found. The time since the last check is added to the reasons that were found
   * then.
   */
  note(reasons: readonly string[], now: bigint): void {
    const ns = now - this.#checkedAt;
    for (const reason of this.#reasons) this.#nsByReason.set(reason, (this.#nsByReason.get(reason) ?? 0n) + ns);
    if (this.#reasons.length > 0) this.#totalNs += ns;
    else this.#freeAt = now;
    this.#reasons = [...new Set(reasons)];
    this.#checkedAt = now;
  }

  /** For how much longer the reasons of the last check are taken to hold. Zero if it found none. */
  nsToNextCheck(now: bigint): bigint {
    if (this.#reasons.length === 0) return 0n;
    return clamp(this.#checkedAt + gapAfter(this.#checkedAt - this.#freeAt) - now, 0n, LONGEST_SLEEP_NS);
  }

  /** What to add to the line at the end of a run. */
  describe(): string {
    const longest = [...this.#nsByReason].sort(([, a], [, b]) => Number(b - a)).slice(0, REASONS_NAMED);
    const list = longest.map(([reason, ns]) => `${reason} (${formatDuration(ns)})`).join(", ");
    const patterns = longest.flatMap(([reason, ns]) => (ns >= NS_PER_SEC && patternFor(reason)) || []);
    const names = [...new Set(patterns)].join(", ");
    const advice =
      names && ` To skip beside a peer that speaks only when asked, call ignoreWhenIdle(${names}) in a preload.`;
    return list && ` Real time was kept for ${formatDuration(this.#totalNs)} in all: ${list}.${advice}`;
  }
}
