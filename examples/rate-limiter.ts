import { fastClock } from "bun-clock/counter";

const coarseNow = fastClock("monotonicCoarse").ms;
const preciseNow = fastClock("monotonic").ms;

/** Keep one for each client. It allows `burst` requests at once, and `perSecond` from then on. */
export class TokenBucket {
  readonly #perMs: number;
  readonly #capacity: number;
  readonly #isCoarse: boolean;
  #tokens: number;
  #filledAt: number;

  constructor(perSecond: number, burst: number) {
    this.#perMs = perSecond / 1000;
    // The extra half keeps what comes in between a token's arrival and the request that takes it.
    this.#capacity = burst + 0.5;
    // A coarse clock brings a whole tick's tokens at once, so the bucket must have room for them. No tick lasts 40 ms.
    this.#isCoarse = 40 * this.#perMs <= this.#capacity - 1;
    this.#tokens = burst;
    this.#filledAt = this.#now();
  }

  #now(): number {
    return this.#isCoarse ? coarseNow() : preciseNow();
  }

  take(): boolean {
    const at = this.#now();
    const elapsed = at - this.#filledAt; // negative just after a test's fake time has ended
    if (elapsed > 0) this.#tokens = Math.min(this.#capacity, this.#tokens + elapsed * this.#perMs);
    this.#filledAt = at;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }
}
