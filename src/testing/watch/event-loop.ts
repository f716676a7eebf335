// Asks Bun whether anything holds the event loop. Bun counts every piece of pending work, to know when a process may
// exit. It does not show that count, but it runs an unreferenced immediate only while the count is above zero.

import { pause, withoutContext } from "../../os/event-loop.js";
import { knownFakeTimers } from "../bun/bun-queue.js";
import { countImmediates, ownImmediate, pauseTurns } from "../bun/immediates.js";
import { bunTest, IS_BUN_1_4, isUnderBunTest } from "../bun/originals.js";
import type { Links, Opened } from "./calls/links.js";
import type { LoopState } from "./contract.js";

/** Each is unreferenced for each jump, so without a limit a test with many timers would take quadratic time. */
const MOST_TIMERS_TO_UNREF = 64;

/**
 * Bun's fake timers hold the event loop as real ones do. We have no handle for some of them, such as that of a
 * `Bun.cron` job.
 */
function fakeTimers(): Opened[] {
  const count = bunTest.isFakeTimers() ? bunTest.getTimerCount() : 0;
  const known = count > 0 && count <= MOST_TIMERS_TO_UNREF ? knownFakeTimers() : [];
  const isOpen = (): boolean => true;
  return [...known.map((timer) => ({ isOpen, holder: () => timer })), { isOpen, hidesOtherWork: known.length < count }];
}

/** Stops what we know of from holding the event loop. Gives the function that undoes that. */
function unrefAll(open: readonly Opened[]): () => void {
  const holding = open.filter(({ holder }) => holder?.() && holder()?.hasRef?.() !== false);
  for (const { holder } of holding) holder?.()?.unref();
  return () => {
    // Before Bun 1.5, `ref` on what has been closed holds the event loop for good.
    for (const { holder, isOpen } of holding) if (isOpen()) holder?.()?.ref();
  };
}

/**
 * Outside `bun test` the process would exit as soon as the probe left nothing to hold it. Before Bun 1.4 fake timers
 * stop the timeout of the probe's pause too, and one that is dropped holds the event loop for good.
 */
export const canProbe = (): boolean => isUnderBunTest() && IS_BUN_1_4;

export class EventLoopProbe {
  readonly #links: Links;
  #isAsking = false;
  #answer: LoopState | undefined;

  constructor(links: Links) {
    this.#links = links;
  }

  /** Undefined means that the driver must ask again in its next turn. The answer is good for that turn alone. */
  ask(): LoopState | undefined {
    if (!this.#answer && !this.#isAsking) withoutContext(() => this.#probe());
    return this.#answer;
  }

  /**
   * Queues three immediates, which run one after another with none of the program's code between them: `control`,
   * `release` and `witness`. `release` unreferences every known handle, so `witness` runs only if something else
   * holds the event loop.
   */
  #probe(): void {
    this.#isAsking = true;
    // A driver's next turn is an immediate, and would hold the event loop itself.
    const resumeTurns = pauseTurns();
    const immediates = countImmediates();
    let canTell = false;
    let isHeld = false;
    // `release` holds the loop for this one. If it is dropped all the same, there has been an uncaught error, after
    // which Bun reports nothing pending for the rest of the process.
    const control = (): unknown => (canTell = true);
    const witness = (): unknown => (isHeld = true);
    const release = async (): Promise<void> => {
      // An unreferenced immediate that the program has queued behind ours would be dropped together with `witness`.
      if (countImmediates() === immediates) {
        const open = [...this.#links.allOpen(), ...fakeTimers()];
        const refAgain = unrefAll(open);
        // This holds nothing, and ends after `witness` has been run or dropped.
        await pause(0);
        refAgain();
        const isMasked = isHeld ? open.some(({ hidesOtherWork }) => hidesOtherWork) : this.#links.hasOwnRequest;
        this.#answer = isMasked || !canTell ? "unknown" : isHeld ? "held" : "free";
      }
      this.#isAsking = false;
      resumeTurns();
      ownImmediate(() => (this.#answer = undefined));
    };
    ownImmediate(control).unref();
    ownImmediate(release);
    ownImmediate(witness).unref();
  }
}
