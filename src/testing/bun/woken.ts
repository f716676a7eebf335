import { drainMicrotasks } from "bun:jsc";
import type { Due } from "../model/alarms.js";

/** Runs the code that a fake wakes, and keeps count of it. */
export class WokenCode {
  /** How many waits and timers have been woken. */
  count = 0;
  /** Whether something has been woken whose microtasks may not have run yet. */
  hasMicrotasks = false;
  /** How many calls into the user's code are on the stack. */
  depth = 0;

  run(due: Pick<Due, "run">): void {
    this.count++;
    this.hasMicrotasks = true;
    due.run();
  }

  /** Runs the microtasks now, so that the code after an `await` sees the time at which it was woken. */
  drain(): void {
    this.hasMicrotasks = false;
    this.call(drainMicrotasks);
  }

  call(userCode: () => void): void {
    this.depth++;
    try {
      userCode();
    } finally {
      this.depth--;
    }
  }
}
