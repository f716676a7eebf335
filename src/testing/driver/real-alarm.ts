// Fires the waits of fake clocks that are running at real speed.
//
// They are fired from a real timer, and not from an immediate, so that they come at the same place in the event loop as
// real ones would: after the immediates that are already queued, and before those that the timers themselves queue.

import { clamp, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { pause, withoutContext } from "../../os/event-loop.js";
import { IS_BUN_1_5 } from "../bun/originals.js";
import { realNs } from "../bun/real-time.js";
import { reportUncaught } from "../bun/woken.js";
import type { Holder } from "../watch/calls/links.js";
import type { RealPace } from "./real-pace.js";
import type { Scheduler } from "./scheduler.js";

/** Bun does not say when a `Bun.cron` job is due, so a sleep is never longer than this. */
export const LONGEST_SLEEP_NS: bigint = 100n * NS_PER_MS;

/** Taken now, because a DOM library may replace it. */
const Channel = MessageChannel;

export class RealAlarm {
  readonly #scheduler: Scheduler;
  readonly #pace: RealPace;
  readonly #onWake: () => void;
  /**
   * The test runner spins while nothing holds the event loop. A port of our own holds it, because the probe of the
   * event loop leaves ports out.
   */
  readonly #port = new Channel().port1 as unknown as Holder & { close(): void };
  /** The real time that it is set for. */
  #setFor: bigint | undefined;
  /** How many waits had been made by the last wake-up, and by the last call of `set` before the alarm expired. */
  readonly #waitsMade = { atWakeUp: 0, beforeExpiry: 0 };
  #isClosed = false;

  /** `onWake` must set the alarm again. */
  constructor(scheduler: Scheduler, pace: RealPace, onWake: () => void) {
    this.#scheduler = scheduler;
    this.#pace = pace;
    this.#onWake = onWake;
    this.#port.ref();
  }

  /** Sets it for the next wait, or for `longestNs` from now if that is sooner. An earlier setting stays. */
  set(longestNs = LONGEST_SLEEP_NS): void {
    const { alarms, clocks } = this.#scheduler.machine;
    const next = alarms.nextAt();
    const leftNs = this.#scheduler.hasDue
      ? 0n
      : clamp(next === undefined ? longestNs : next - clocks.elapsed, 0n, longestNs);
    const now = realNs();
    const at = now + leftNs;
    if (this.#setFor === undefined || this.#setFor > now)
      this.#waitsMade.beforeExpiry = this.#scheduler.machine.waitsMade;
    if (this.#isClosed || (this.#setFor !== undefined && this.#setFor <= at)) return;
    this.#setFor = at;
    withoutContext(() => pause(Number(leftNs) / 1e6).then(() => this.#setFor === at && this.#wake()));
  }

  close(): void {
    this.#isClosed = true;
    this.#setFor = undefined;
    this.#port.unref();
    this.#port.close();
  }

  #wake(): void {
    const { machine } = this.#scheduler;
    const { atWakeUp, beforeExpiry } = this.#waitsMade;
    // Some tasks can run between the alarm's expiry and this callback. If one of them queued an immediate and then set
    // a timer, the immediate must run first. So when any timer was set in that gap, every timer set since the last
    // wake-up is left for the next one.
    const madeBefore = machine.waitsMade === beforeExpiry ? beforeExpiry : atWakeUp;
    this.#waitsMade.atWakeUp = machine.waitsMade;
    this.#setFor = undefined;
    this.#pace.addRealTime();
    // Before Bun 1.5 woken code can block in a nested event loop, and time must go on in there.
    if (!IS_BUN_1_5) this.#onWake();
    try {
      this.#scheduler.fireDue(machine.clocks.elapsed, madeBefore);
    } catch (error) {
      reportUncaught(error);
    }
    this.#onWake();
  }
}
