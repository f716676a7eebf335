// The rule for time that runs by itself: it jumps only when the whole process has nothing left to do.

import { refusal } from "../../kernel/errors.js";
import { realWork } from "../watch/real-work.js";
import { inARowMs, stuckMs, TURNS_BETWEEN_JUMPS } from "./budgets.js";
import type { Progress } from "./driver.js";
import { patience } from "./patience.js";
import type { Scheduler } from "./scheduler.js";
import { Silence } from "./silence.js";

/** A longer gap between two looks means that this thread was computing, which is no sign of a poll. */
const LONGEST_COUNTED_GAP_MS = 50;

export class IdleRule {
  readonly #scheduler: Scheduler;
  readonly #step: (target?: bigint) => boolean;
  readonly #patienceMs: number;
  readonly #silence: Silence;
  /** How long work has gone on without a break while a wait was pending. */
  #busyMs = 0;
  #turnsSinceJump = 0;
  /** How long a hold has kept time still with nothing to be seen going on. */
  #stuckMs = 0;

  /** `step` is the scheduler's, or one that also keeps to a limit. */
  constructor(scheduler: Scheduler, patienceMs: number, step: (target?: bigint) => boolean) {
    this.#scheduler = scheduler;
    this.#patienceMs = patienceMs;
    this.#step = step;
    patience.resume();
    scheduler.silence ??= new Silence(scheduler);
    this.#silence = scheduler.silence;
  }

  /** For the start of a test, whose work is not to be added to that of the tests before it. */
  startAfresh(): void {
    this.#busyMs = 0;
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
    // What is due already needs no jump, and so need not wait.
    const target = this.#mayJump() ? undefined : scheduler.machine.clocks.elapsed;
    // Woken code may have queued a task for this thread, which no look can see. A turn of the event loop runs it.
    return this.#step(target) ? "needsTurn" : "idle";
  }

  #mayJump(): boolean {
    const look = realWork.look();
    const isBusy = patience.waitsFor(look, this.#patienceMs) || (look.work.length > 0 && realWork.findsMore());
    this.#silence.listen();
    if (!isBusy || this.#scheduler.pending === 0) {
      this.#busyMs = 0;
      return !isBusy && !this.#silence.isAwaited(this.#patienceMs) && !this.#waitsForEventLoop();
    }
    patience.restartLoopWait();
    this.#busyMs += Math.min(patience.sinceLastLookMs, LONGEST_COUNTED_GAP_MS);
    return this.#busyMs > inARowMs(this.#patienceMs) && ++this.#turnsSinceJump % TURNS_BETWEEN_JUMPS === 0;
  }

  /** A held event loop counts as one piece of work. A link may hold it while idle, so then the loop is not asked. */
  #waitsForEventLoop(): boolean {
    if (!realWork.asksEventLoop || this.#scheduler.pending === 0 || realWork.links().length > 0) return false;
    // Beside an endless loop of immediates no answer is ever used, so waiting for one spends the patience too.
    return patience.waitsForLoop((realWork.askEventLoop() ?? "held") === "held", this.#patienceMs);
  }

  /** A held promise that needs fake time to move would otherwise hang without a word. */
  #checkHold(): void {
    const look = realWork.look();
    patience.waitsFor(look, this.#patienceMs);
    const mayEndByItself = look.hasFinishedSome || look.work.some(({ isInProcess }) => !isInProcess);
    if (mayEndByItself || this.#scheduler.pending === 0) this.#stuckMs = 0;
    else if (look.work.length === 0) this.#stuckMs += Math.min(patience.sinceLastLookMs, LONGEST_COUNTED_GAP_MS);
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
