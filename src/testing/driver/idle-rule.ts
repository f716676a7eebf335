// The rule of exact time: it jumps to the next timer only when the whole process has nothing left to do.

import { refusal } from "../../kernel/errors.js";
import { min } from "../bun/built-ins.js";
import { realWork } from "../watch/real-work.js";
import { longestBusyStreakMs, stuckMs, TURNS_BETWEEN_JUMPS } from "./budgets.js";
import type { Progress } from "./driver.js";
import { PeerTimeouts } from "./peer-timeouts.js";
import type { Scheduler } from "./scheduler.js";
import { workBudget } from "./work-budget.js";

/**
 * A longer gap between two polls means that this thread was computing. That is not time spent waiting, so it does not
 * count in full.
 */
const LONGEST_COUNTED_GAP_MS = 50;

/** Beside an endless loop of immediates the event loop never answers. After this many asks it is taken to be held. */
const MOST_UNANSWERED = 10;

export class IdleRule {
  readonly #scheduler: Scheduler;
  readonly #step: (target?: bigint) => boolean;
  readonly #patienceMs: number;
  readonly #peerTimeouts: PeerTimeouts;
  /** How long work has gone on without a break while a wait was pending. */
  #busyMs = 0;
  #turnsSinceJump = 0;
  #unanswered = 0;
  /** How long a hold has kept time still with nothing to be seen going on. */
  #stuckMs = 0;

  /** `step` is the scheduler's, kept to a limit. */
  constructor(scheduler: Scheduler, patienceMs: number, step: (target?: bigint) => boolean) {
    this.#scheduler = scheduler;
    this.#patienceMs = patienceMs;
    this.#step = step;
    workBudget.resume();
    scheduler.peerTimeouts ??= new PeerTimeouts(scheduler);
    this.#peerTimeouts = scheduler.peerTimeouts;
  }

  /** Takes the step that the rule allows now. */
  next(): Progress {
    const scheduler = this.#scheduler;
    if (scheduler.holds > 0) {
      this.#checkHold();
      return scheduler.fireNext() ? "moved" : "idle";
    }
    this.#stuckMs = 0;
    if (this.#patienceMs === 0) return this.#step() ? "moved" : "idle";
    // When time may not jump, the step's target is the present. It then still fires the timers that are due already.
    const target = this.#mayJump() ? undefined : scheduler.machine.clocks.elapsed;
    // Woken code may have queued a task for this thread, which no poll can see. A turn of the event loop runs it.
    return this.#step(target) ? "needsTurn" : "idle";
  }

  #mayJump(): boolean {
    const found = realWork.poll();
    const isBusy = workBudget.waitsFor(found, this.#patienceMs);
    this.#peerTimeouts.listen();
    // The first call starts the time limit on waiting for a peer's silence. It is made during work too, or a peer that
    // never stops would cost the limit on work first, and then this one.
    const isTooSoon = this.#peerTimeouts.isTooSoon(this.#patienceMs);
    if (!isBusy || this.#scheduler.pending === 0) {
      this.#busyMs = 0;
      if (isBusy || isTooSoon) return false;
      // Work that has outlasted the patience holds the event loop too, and must not be waited for twice.
      return found.work.length > 0 || !this.#waitsForEventLoop();
    }
    workBudget.restartLoopWait();
    this.#busyMs += min(workBudget.sinceLastPollMs, LONGEST_COUNTED_GAP_MS);
    return this.#busyMs > longestBusyStreakMs(this.#patienceMs) && ++this.#turnsSinceJump % TURNS_BETWEEN_JUMPS === 0;
  }

  /** A held event loop counts as one piece of work. */
  #waitsForEventLoop(): boolean {
    // Asking pauses the driver. Immediates would then run between two timers of one instant.
    if (this.#scheduler.pending === 0 || this.#scheduler.hasDue) return false;
    const loop = realWork.askEventLoop();
    this.#unanswered = loop ? 0 : this.#unanswered + 1;
    return (!loop && this.#unanswered <= MOST_UNANSWERED) || workBudget.waitsForLoop(loop ?? "held", this.#patienceMs);
  }

  /** A held promise that needs fake time to move would otherwise hang without a word. */
  #checkHold(): void {
    const found = realWork.poll(false);
    workBudget.waitsFor(found, this.#patienceMs);
    const mayEndByItself = found.hasTraffic || found.work.some(({ isInProcess }) => !isInProcess);
    if (mayEndByItself || this.#scheduler.pending === 0) this.#stuckMs = 0;
    else if (found.work.length === 0) this.#stuckMs += min(workBudget.sinceLastPollMs, LONGEST_COUNTED_GAP_MS);
    const limitMs = stuckMs(this.#patienceMs);
    if (this.#stuckMs < limitMs) return;
    throw refusal(
      "ETIMEDOUT",
      "hold",
      "every clock",
      `time.hold has kept time still for ${limitMs} real ms with no real work to be seen, so what it holds is most likely asleep on fake time, as a request's handler can be. Take the hold away; or, if the work is real, raise patience`,
    );
  }
}
