import { realMs } from "../bun/real-time.js";
import type { Look } from "../watch/contract.js";

/** Keeps count of how long each piece of real work has been waited for, so that none can stop time for good. */
class Patience {
  /** The real time between the last two looks. */
  sinceLastLookMs = 0;
  readonly #waitedMs = new Map<string, number>();
  #lastLookAt = 0;
  /** When the event loop was first found held, if it has not been found free since. */
  #heldSinceMs: number | undefined;
  /** The patience that this hold has outlasted. */
  #outlastedMs = 0;

  /** After a time without looks, which is not to be charged to any work. */
  resume(): void {
    this.#lastLookAt = realMs();
    this.restartLoopWait();
  }

  /** For when other work is under way, which explains a held event loop. */
  restartLoopWait(): void {
    this.#heldSinceMs = undefined;
  }

  /** A hold that has outlasted the patience, such as a real interval's, is ignored until the loop is next free. */
  waitsForLoop(isHeld: boolean, patienceMs: number): boolean {
    this.#heldSinceMs = isHeld ? (this.#heldSinceMs ?? realMs()) : undefined;
    if (this.#heldSinceMs === undefined) this.#outlastedMs = 0;
    else if (realMs() - this.#heldSinceMs >= patienceMs) this.#outlastedMs = Math.max(this.#outlastedMs, patienceMs);
    return isHeld && this.#outlastedMs < patienceMs;
  }

  /** Whether anything in this look is still to be waited for. */
  waitsFor({ work, hasChanged, hasFinishedSome }: Look, patienceMs: number): boolean {
    const now = realMs();
    this.sinceLastLookMs = Math.max(0, now - this.#lastLookAt);
    this.#lastLookAt = now;
    let isWaiting = hasChanged;
    let isProcessBusy = hasChanged;
    for (const { key, isInProcess, ageMs = 0 } of work) {
      let waited = this.#waitedMs.get(key);
      if (waited === undefined) waited = ageMs;
      // A thread that has handed over a result is on its next job, even if we never saw it asleep in between.
      else if (waited < patienceMs) waited = isInProcess && hasFinishedSome ? 0 : waited + this.sinceLastLookMs;
      this.#waitedMs.set(key, waited);
      isWaiting ||= waited < patienceMs;
      isProcessBusy ||= waited < patienceMs && isInProcess;
    }
    // Only when all is still, because a spinning Worker also sleeps for moments, while its garbage is collected.
    if (!isProcessBusy && this.#waitedMs.size > 0) this.#forgetAllBut(new Set(work.map(({ key }) => key)));
    return isWaiting;
  }

  #forgetAllBut(underWay: ReadonlySet<string>): void {
    for (const key of this.#waitedMs.keys()) if (!underWay.has(key)) this.#waitedMs.delete(key);
  }
}

/** Kept between fakes, so that a silent peer does not cost every test its wait. */
export const patience: Patience = new Patience();
