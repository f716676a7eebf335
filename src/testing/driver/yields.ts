import { countImmediates } from "../bun/immediates.js";
import { cpuMs } from "../bun/real-time.js";
import { TURNS_BETWEEN_JUMPS } from "./budgets.js";

/**
 * A run of yields that has not ended yet. A poll for a fake timer looks like any other, so one that outlasts the
 * patience is taken for a poll. That is measured in CPU time, which a busy machine does not add to.
 */
export class LongRun {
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
    // The jump may end the poll and start other yields. They get a share that shrinks, so that the sum stays small.
    this.#sinceMs = undefined;
    this.#share = patienceMs * this.#share < 1 ? 0 : this.#share / 4;
    return true;
  }
}

/** Makes one driver wait for code that is yielding to the event loop with `setImmediate`. */
export class Yields {
  readonly #longRun: LongRun;
  readonly #patienceMs: number;
  #seen = countImmediates();
  #turnsOwed = 0;
  #turnsWaited = 0;

  constructor(longRun: LongRun, patienceMs: number) {
    this.#longRun = longRun;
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
      this.#longRun.end();
      return true;
    }
    this.#turnsOwed--;
    if (this.#turnsWaited++ <= TURNS_BETWEEN_JUMPS + 1) return false;
    this.#turnsWaited = 0;
    this.#turnsOwed = 2;
    return this.#longRun.isTakenForPoll(this.#patienceMs);
  }
}
