// While there is a link, a timeout waits for silence. Nothing shows whether a peer has more to say, so a one-shot timer
// that was pending when a peer was last asked, or last spoke, is taken for a timeout on that peer. A wrong guess costs
// a little real time.

import { min } from "../bun/built-ins.js";
import { realMs } from "../bun/real-time.js";
import type { Machine } from "../model/machine.js";
import { realWork } from "../watch/real-work.js";
import { longestBusyStreakMs, silenceMs } from "./budgets.js";

interface Waits {
  readonly machine: Machine;
  longestTimeoutMs(madeBefore: number): number;
}

export class PeerTimeouts {
  readonly #waits: Waits;
  #lastContactMs = -Infinity;
  /** The waits with a number below this were pending at the last contact. */
  #madeBefore = 0;
  /** The `elapsed` at which a timeout is keeping fake time still, and the real time at which that began. */
  #held = { elapsed: -1n, sinceMs: 0 };

  constructor(waits: Waits) {
    this.#waits = waits;
  }

  /**
   * Notes which waits were pending at the latest contact. It is called at each poll and before each new wait, so that a
   * sleep which begins after an answer is not taken for a timeout.
   */
  listen(): void {
    const contactMs = realWork.lastContactMs();
    if (contactMs === this.#lastContactMs) return;
    this.#lastContactMs = contactMs;
    this.#madeBefore = this.#waits.machine.waitsMade;
  }

  /** Whether the next jump would fire a timeout too soon. */
  isTooSoon(patienceMs: number): boolean {
    if (this.#madeBefore === 0) return false;
    const now = realMs();
    const silentMs = now - this.#lastContactMs;
    if (silentMs >= patienceMs) return false;
    const timeoutMs = this.#waits.longestTimeoutMs(this.#madeBefore);
    if (silentMs >= silenceMs(timeoutMs, patienceMs) || realWork.links().length === 0) return false;
    // A peer that never falls silent must not stop time, nor make a timer take longer than it really would.
    const { elapsed } = this.#waits.machine.clocks;
    if (this.#held.elapsed !== elapsed) this.#held = { elapsed, sinceMs: now };
    return now - this.#held.sinceMs < min(timeoutMs, longestBusyStreakMs(patienceMs));
  }
}
