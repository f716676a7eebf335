import { monotonicCoarse } from "bun-clock";
import { fastClock } from "bun-clock/counter";

const now = fastClock(monotonicCoarse).ms;

/** Keep one for each client. It allows `burst` requests at once, and `perSecond` from then on. */
export class TokenBucket {
  readonly #perMs: number;
  readonly #burst: number;
  #tokens: number;
  #filledAt = now();

  constructor(perSecond: number, burst: number) {
    this.#perMs = perSecond / 1000;
    this.#burst = burst;
    this.#tokens = burst;
  }

  take(): boolean {
    const at = now();
    this.#tokens = Math.min(this.#burst, this.#tokens + (at - this.#filledAt) * this.#perMs);
    this.#filledAt = at;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }
}
