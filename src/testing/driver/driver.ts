// Takes steps from the event loop, whenever no other code is ready to run.

import { NativePromise } from "../../os/event-loop.js";
import { ownTurn } from "../bun/immediates.js";
import { IS_BUN_1_5 } from "../bun/originals.js";
import { realWork } from "../watch/real-work.js";
import type { Scheduler } from "./scheduler.js";
import { Yields } from "./yields.js";

/** How many steps may share one turn of the event loop. Real I/O and a test's time-out need the turns. */
const MOST_STEPS = 256;

/**
 * What a step did. After "moved" another may follow at once, and after "needsTurn" only in the next turn of the event
 * loop. "idle" means that only something in real time can bring more to do.
 */
export type Progress = "moved" | "needsTurn" | "idle" | "done";

/** Makes a step wait for code that is yielding to the event loop. */
export function afterYields(scheduler: Scheduler, patienceMs: number, step: () => Progress): () => Progress {
  const yields = new Yields(scheduler.longRun, patienceMs);
  return () => {
    if (yields.areOver()) return step();
    // As on the event loop, all timers of an instant come before the immediates that they have made.
    scheduler.finishInstant();
    return "needsTurn";
  };
}

/**
 * Calls `step` until it says that it is done. Each turn schedules the next before it does anything else, because woken
 * code can block in a nested event loop, as `expect().rejects` does before Bun 1.5, and time must go on in there.
 */
export function drive({ woken }: Scheduler, step: () => Progress): Promise<void> {
  return new NativePromise((resolve, reject) => {
    let isOver = false;

    function takeSteps(): Progress {
      // Code that is blocked like that resumes only after this turn, and time must not run on without it.
      const mostSteps = IS_BUN_1_5 && woken.depth === 0 ? MOST_STEPS : 1;
      for (let steps = 0; steps < mostSteps && !isOver; steps++) {
        const progress = step();
        if (progress !== "moved") return progress;
        if (woken.hasMicrotasks) woken.drain();
      }
      return "needsTurn";
    }

    function turn(): void {
      if (isOver) return;
      ownTurn(turn);
      try {
        const progress = takeSteps();
        isOver ||= progress === "done";
        if (isOver) resolve();
        else realWork.rest(progress === "idle");
      } catch (error) {
        isOver = true;
        reject(error);
      }
    }

    ownTurn(turn);
  });
}
