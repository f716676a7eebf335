import { max } from "../bun/built-ins.js";
import { realMs } from "../bun/real-time.js";
import type { PollResult } from "../watch/contract.js";

/**
 * Patience is the most real time for which exact time waits for one piece of work. This counts how much of it each
 * piece has used, so that none can stop time for good.
 */
class WorkBudget {
  /** The real time between the last two polls. */
  sinceLastPollMs = 0;
  readonly #waitedMs = new Map<string, number>();
  #lastPollAt = 0;
  /** When the event loop was first found held, if it has not been found free since. */
  #heldSinceMs: number | undefined;
  /** The greatest patience that has run out since the event loop was last free. */
  #outlastedMs = 0;

  /** Called when polling starts again, so that the pause is not counted against any work. */
  resume(): void {
    this.#lastPollAt = realMs();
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
   * interval, is ignored until the loop is next free.
   */
  waitsForLoop(isHeld: boolean, patienceMs: number): boolean {
    this.#heldSinceMs = isHeld ? (this.#heldSinceMs ?? realMs()) : undefined;
    if (this.#heldSinceMs === undefined) this.#outlastedMs = 0;
    else if (realMs() - this.#heldSinceMs >= patienceMs) this.#outlastedMs = max(this.#outlastedMs, patienceMs);
    return isHeld && this.#outlastedMs < patienceMs;
  }

  /** Whether anything in this poll is still to be waited for. */
  waitsFor({ work, hasChanged, hasFinishedSome }: PollResult, patienceMs: number): boolean {
    const now = realMs();
    this.sinceLastPollMs = max(0, now - this.#lastPollAt);
    this.#lastPollAt = now;
    let isWaiting = hasChanged;
    let isProcessBusy = hasChanged;
    for (const { key, isInProcess, ageMs = 0 } of work) {
      let waited = this.#waitedMs.get(key);
      if (waited === undefined) waited = ageMs;
      // A thread that has handed over a result is on its next job, even if we never saw it asleep in between.
      else if (waited < patienceMs) waited = isInProcess && hasFinishedSome ? 0 : waited + this.sinceLastPollMs;
      this.#waitedMs.set(key, waited);
      isWaiting ||= waited < patienceMs;
      isProcessBusy ||= waited < patienceMs && isInProcess;
    }
    // Finished work is forgotten only when the process is idle. A spinning Worker sleeps for moments while its garbage
    // is collected, and must not get new patience each time.
    if (!isProcessBusy && this.#waitedMs.size > 0) this.#forgetAllBut(new Set(work.map(({ key }) => key)));
    return isWaiting;
  }

  #forgetAllBut(underWay: ReadonlySet<string>): void {
    for (const key of this.#waitedMs.keys()) if (!underWay.has(key)) this.#waitedMs.delete(key);
  }
}

/** Kept between fakes, so that a silent peer does not cost every test its wait. */
export const workBudget: WorkBudget = new WorkBudget();
