import { max } from "../bun/built-ins.js";
import { realMs } from "../bun/real-time.js";
import type { LoopState, PollResult } from "../watch/contract.js";
import { longestBusyStreakMs } from "./budgets.js";

/**
 * Patience is the most real time for which exact time waits for one piece of work. This counts how much of it each
 * piece has used, so that none can stop time for good.
 */
class WorkBudget {
  /** The real time between the last two polls. */
  sinceLastPollMs = 0;
  #lastPollAt = 0;
  /** When the present wait for a held event loop began. Known work restarts that wait. */
  #heldSinceMs: number | undefined;
  /** When the event loop was first found held, if every answer since has been the same. */
  #firstHeldMs: number | undefined;
  /** The greatest patience that has run out since the event loop was last free. */
  #outlastedMs = 0;

  /** Called when polling starts again, so that the pause is not counted against any work. */
  resume(): void {
    this.#lastPollAt = realMs();
    this.#firstHeldMs = undefined;
    this.restartLoopWait();
  }

  /**
   * Called while known work is under way. That work holds the event loop too, so the wait for the loop has not begun
   * yet.
   */
  restartLoopWait(): void {
    this.#heldSinceMs = undefined;
  }

  /**
   * Whether to wait for a held event loop. Something that has held it for longer than the patience, such as a real
   * interval, is ignored until the loop is next free. An interval that starts work restarts the wait each time, so it
   * is also ignored once the loop has been held for six times the patience.
   */
  waitsForLoop(loop: LoopState, patienceMs: number): boolean {
    if (loop === "free") this.#outlastedMs = 0;
    if (loop !== "held") {
      this.#firstHeldMs = undefined;
      this.restartLoopWait();
      return false;
    }
    const now = realMs();
    this.#heldSinceMs ??= now;
    this.#firstHeldMs ??= now;
    if (now - this.#heldSinceMs >= patienceMs || now - this.#firstHeldMs >= longestBusyStreakMs(patienceMs))
      this.#outlastedMs = max(this.#outlastedMs, patienceMs);
    return this.#outlastedMs < patienceMs;
  }

  /** Whether anything in this poll is still to be waited for. */
  waitsFor({ work, hasChanged }: PollResult, patienceMs: number): boolean {
    const now = realMs();
    this.sinceLastPollMs = max(0, now - this.#lastPollAt);
    this.#lastPollAt = now;
    for (const piece of work) piece.waitedMs = piece.waitedMs === undefined ? 0 : piece.waitedMs + this.sinceLastPollMs;
    return hasChanged || work.some(({ waitedMs = 0 }) => waitedMs < patienceMs);
  }
}

/** Kept between fakes, so that a real interval does not cost every test its wait. */
export const workBudget: WorkBudget = new WorkBudget();
