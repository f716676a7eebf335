// Takes steps whenever nothing else is ready to run.

import { createKeepAlive, NativePromise, pause } from "../../os/event-loop.js";
import { activity, ownTurn } from "../bun/immediates.js";
import { IS_BUN_1_5 } from "../bun/originals.js";
import type { Scheduler } from "./scheduler.js";

/** How many `setImmediate`s in a row are waited for after a wake-up. Without a limit, a poll would stop time. */
const MOST_YIELDS = 100;
/** Between real turns of the event loop, which real I/O and a test's time-out need. */
const MOST_STEPS = 256;

/** "idle" is for when only something in real time can bring more to do. */
export type Progress = "moved" | "idle" | "done";

/**
 * Calls `step` until it says that it is done. It is pumped by the event loop rather than being an async loop, because
 * woken code can block in a nested one, as `expect().rejects` does before Bun 1.5, and time must go on in there.
 */
export function drive(scheduler: Scheduler, step: () => Progress): Promise<void> {
  return new NativePromise((resolve, reject) => {
    const keepAlive = createKeepAlive();
    let seen = activity();
    let turnsOwed = 0;
    let turnsWaited = 0;
    let isOver = false;
    let isIdle = false;
    let isAsleep = false;

    /** By the scheduler; and by a poll, for what it does not hear of. Before Bun 1.4, fake timers stop the poll. */
    function wake(): void {
      if (isAsleep) ownTurn(pump);
      isAsleep = false;
      isIdle = false;
    }

    /** An immediate that was made since ours runs after it, so it takes two quiet turns to be sure. */
    function isQuiet(): boolean {
      const now = activity();
      if (now !== seen) turnsOwed = 2;
      seen = now;
      if (turnsOwed-- > 0 && turnsWaited++ <= MOST_YIELDS + 1) return false;
      turnsOwed = 0;
      turnsWaited = 0;
      return true;
    }

    function pump(): void {
      keepAlive(isIdle && !isOver);
      if (isOver) return;
      if (isIdle) {
        isAsleep = true;
        pause(1).then(wake);
        return;
      }
      ownTurn(pump);
      // Blocked code resumes only after this turn, and time must not run on past it.
      const mostSteps = IS_BUN_1_5 && scheduler.woken.depth === 0 ? MOST_STEPS : 1;
      try {
        for (let steps = 0; steps < mostSteps && !isOver && isQuiet(); steps++) {
          const progress = step();
          isIdle = progress === "idle";
          if (isIdle) scheduler.onWork(wake);
          isOver ||= progress === "done";
          if (progress !== "moved") break;
          scheduler.woken.drain();
        }
        if (isOver) resolve();
      } catch (error) {
        isOver = true;
        reject(error);
      }
    }

    ownTurn(pump);
  });
}
