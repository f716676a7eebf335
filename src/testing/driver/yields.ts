import { countImmediates } from "../bun/immediates.js";
import { cpuMs } from "../bun/real-time.js";
import { TURNS_BETWEEN_JUMPS } from "./budgets.js";

/**
 * A stretch in which the program has had an immediate pending at every turn. It may be a long job that yields, or a
 * loop that waits for a timer to fire, and nothing tells the two apart. So a stretch that outlasts the patience is
 * taken for such a loop, and time jumps. It is measured in CPU time, which a busy machine does not add to.
 */
export class YieldStreak {
  #sinceMs: number | undefined;
  #share = 1;

  end(): void {
    this.#sinceMs = undefined;
    this.#share = 1;
  }

  isTakenForPoll(patienceMs: number): boolean {
    const now = cpuMs();
    this.#sinceMs ??= now;
    if (now - this.#sinceMs < patienceMs * this.#share) return false;
    // The jump may end the loop and start a real job that yields, so that job gets some patience too. But an endless
    // loop would then cost the full patience at every jump. So each jump leaves a quarter of the last allowance, and
    // the total stays below 4/3 of the patience.
    this.#sinceMs = undefined;
    this.#share = patienceMs * this.#share < 1 ? 0 : this.#share / 4;
    return true;
  }
}

/** Makes one driver wait for code that is yielding to the event loop with `setImmediate`. */
export class Yields {
  readonly #yieldStreak: YieldStreak;
  readonly #patienceMs: number;
  #seen = countImmediates();
  #turnsOwed = 0;
  #turnsWaited = 0;

  constructor(yieldStreak: YieldStreak, patienceMs: number) {
    this.#yieldStreak = yieldStreak;
    this.#patienceMs = patienceMs;
  }

  /** False while time must wait for another turn. */
  areOver(): boolean {
    const count = countImmediates();
    // A new immediate is queued behind the driver's next turn, so it has run for certain only by the turn after that.
    if (count !== this.#seen) this.#turnsOwed = 2;
    this.#seen = count;
    if (this.#turnsOwed === 0) {
      this.#turnsWaited = 0;
      this.#yieldStreak.end();
      return true;
    }
    this.#turnsOwed--;
    if (this.#turnsWaited++ <= TURNS_BETWEEN_JUMPS + 1) return false;
    this.#turnsWaited = 0;
    this.#turnsOwed = 2;
    return this.#yieldStreak.isTakenForPoll(this.#patienceMs);
  }
}
