// This folder decides when fake time moves. A driver is a loop of immediates, and this file has that loop. In each turn
// of the event loop it asks one of two rules whether time may jump to the next timer.
//
//   fast-forward.ts  real time, with the idle waits cut out. Helped by real-pace, real-alarm, idle-streak, kept-time
//   idle-rule.ts     exact time, in which work takes none. Helped by work-budget, peer-timeouts, yields and clock-polls
//   scheduler.ts     makes the jump, and fires what is then due
//   moves.ts         `advance`, `run` and the other methods by which a test moves time
//
// "Patience" is the most real time for which exact time waits for one piece of work. budgets.ts has every such limit.

import { NativePromise } from "../../os/event-loop.js";
import { ownTurn } from "../bun/immediates.js";
import { IS_BUN_1_5 } from "../bun/originals.js";
import { realWork } from "../watch/real-work.js";
import type { Scheduler } from "./scheduler.js";
import { Yields } from "./yields.js";

/** How many steps may share one turn of the event loop. Real I/O and a test's timeout need the turns. */
const MOST_STEPS = 256;

/**
 * What a step did. After "moved" another may follow at once, and after "needsTurn" only in the next turn of the event
 * loop. "idle" means that only something in real time can bring more to do.
 */
export type Progress = "moved" | "needsTurn" | "idle" | "done";

/** Wraps `step` so that it does not run while the program has an immediate pending. */
export function afterYields(scheduler: Scheduler, patienceMs: number, step: () => Progress): () => Progress {
  const yields = new Yields(scheduler.yieldStreak, patienceMs);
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
      // Code that is blocked in a nested event loop resumes only after this turn. So take one step, or time would run
      // on without it.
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
