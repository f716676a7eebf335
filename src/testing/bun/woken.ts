import { drainMicrotasks } from "bun:jsc";
import { unfaked } from "../../os/event-loop.js";
import type { Due } from "../model/alarms.js";

const nextTick = unfaked(process.nextTick, "nextTick");

/** Treats an error as the runtime treats one from a real timer: as uncaught, which fails the test that is running. */
export function reportUncaught(error: unknown): void {
  nextTick(() => {
    throw error;
  });
}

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
    this.call(drainMicrotasks);
    this.hasMicrotasks = false;
  }

  /**
   * Runs `job` as the event loop runs a timer: first the job, then its `nextTick` callbacks, then its promises.
   * `drainMicrotasks` alone would run the promises first. So the job itself is run as a `nextTick` callback, whose own
   * ticks come before any promise.
   */
  asTask<Result>(job: () => Result): Result {
    let outcome: { result?: Result; error?: unknown } = {};
    let hasBegun = false;
    function run(): void {
      if (hasBegun) return;
      hasBegun = true;
      try {
        outcome = { result: job() };
      } catch (error) {
        outcome = { error };
      }
    }
    nextTick(run);
    this.drain();
    // Bun holds ticks back in some states, such as while another library has faked them.
    if (!hasBegun) {
      run();
      this.drain();
    }
    if ("error" in outcome) throw outcome.error;
    return outcome.result as Result;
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
