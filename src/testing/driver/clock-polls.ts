// Exact time stands still while code runs, so a loop that polls a clock would never end. Once code is taken for such a
// loop, time keeps pace with real time until something else moves it.

import { realMs } from "../bun/real-time.js";
import type { Listener } from "../model/machine.js";
import type { RealPace } from "./real-pace.js";
import type { Scheduler } from "./scheduler.js";

/**
 * This many reads are a loop, if they have gone on for this much real time. Their number alone shows nothing: a test may
 * read a clock any number of times and expect it to stand still.
 */
const SLOW_POLL = { reads: 100, ms: 250 };

export class ClockPolls implements Listener {
  readonly #scheduler: Scheduler;
  readonly #pace: RealPace;
  readonly #patienceMs: number;
  #reads = 0;
  #firstReadMs = 0;
  #unbrokenSinceMs: number | undefined;
  /** The scheduler's count of wake-ups at the first reading. */
  #wakeUps = 0;

  /** Reads with real work between them are a loop only after `patienceMs` more. */
  constructor(scheduler: Scheduler, pace: RealPace, patienceMs: number) {
    this.#scheduler = scheduler;
    this.#pace = pace;
    this.#patienceMs = patienceMs;
  }

  onRead(): void {
    const { woken, holds, machine } = this.#scheduler;
    if (this.#wakeUps !== woken.count || holds > 0) this.forget();
    // Such a loop uses the CPU, and it may be a CPU clock that it polls.
    if (this.#pace.pacedTo !== undefined) machine.clocks.cpu += this.#pace.addRealTime();
    else if (this.#isPoll()) this.#pace.start();
  }

  beforeTimer(): void {
    this.#pace.addRealTime();
  }

  onChange(): void {
    this.forget();
  }

  onIdle(): void {
    this.#unbrokenSinceMs = undefined;
  }

  forget(): void {
    this.#reads = 0;
    this.#unbrokenSinceMs = undefined;
    this.#wakeUps = this.#scheduler.woken.count;
    this.#pace.stop();
  }

  #isPoll(): boolean {
    if (this.#reads++ === 0) this.#firstReadMs = realMs();
    this.#unbrokenSinceMs ??= this.#reads === 1 ? this.#firstReadMs : realMs();
    if (this.#reads < SLOW_POLL.reads) return false;
    const now = realMs();
    return now - this.#unbrokenSinceMs >= SLOW_POLL.ms || now - this.#firstReadMs >= SLOW_POLL.ms + this.#patienceMs;
  }
}
