// Moves Bun's fake clock, which is kept at a fixed distance from the fake MONOTONIC. Bun does not say when its next
// timer is due, and fires timers as it moves, so this takes more than an addition.

import { clamp, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { statusOf } from "./built-ins.js";
import { countOwnNumber } from "./immediates.js";
import { bunTest, hrtime, IS_BUN_1_5 } from "./originals.js";
import { MOST_ROUNDS_AT_AN_INSTANT } from "./timer-rules.js";

/** `setTimeout` takes no longer delay, and a move this long is still exact to the nanosecond as milliseconds. */
const LONGEST_MOVE_NS = (2n ** 31n - 1n) * NS_PER_MS;
/** Bun can fire a timer this much later than it was set for: it may round up both a delay of zero and its clock. */
const SLACK_NS = 2n * NS_PER_MS;

const { sleep } = Bun;

/**
 * Bun's `setTimeout`, even when Sinon's has replaced it. Sinon's clock is found on `setInterval`, because Bun
 * overwrites `setTimeout.clock`.
 */
export function bunsSetTimeout(): typeof setTimeout {
  return (setInterval as { clock?: { _setTimeout?: typeof setTimeout } }).clock?._setTimeout ?? setTimeout;
}

export class ClockStepper {
  /** False once the fake has ended. A timer's callback can end it and start another, whose timers we must not fire. */
  isJoined = false;
  /** Whether Bun's clock may move on as soon as the callback that is running has returned. */
  isPassingThrough = false;
  #offset = 0n;
  #last = 0n;
  /** How many steps have fired timers without moving time, as zero delays do. */
  #rounds = 0;
  #setTimeout = setTimeout;

  /** Ties Bun's clock, wherever it stands, to this reading of MONOTONIC. `setFakeTimeout` must be Bun's own. */
  join(monotonic: bigint, setFakeTimeout: typeof setTimeout): void {
    this.isJoined = true;
    this.#last = hrtime();
    this.#offset = monotonic - this.#last;
    this.#setTimeout = setFakeTimeout;
  }

  /**
   * Bun's clock as a reading of MONOTONIC, if it has moved since the last call. It goes back when the fakes are
   * switched on again.
   */
  readIfMoved(): bigint | "same" | "restarted" {
    const now = hrtime();
    if (now === this.#last) return "same";
    if (now < this.#last) return "restarted";
    this.#last = now;
    return now + this.#offset;
  }

  /** Moves to `goal`, firing every timer on the way. */
  passThrough(goal: bigint): void {
    const outer = this.isPassingThrough;
    this.isPassingThrough = true;
    try {
      for (let left = goal - this.#offset - hrtime(); left > 0n && this.isJoined; left -= LONGEST_MOVE_NS)
        bunTest.advanceTimersByTime(Number(clamp(left, 0n, LONGEST_MOVE_NS)) / 1e6);
    } finally {
      this.isPassingThrough = outer;
    }
  }

  /**
   * Moves to the next instant that has timers, and fires them; or, with none before it, to `goal`. True on arrival.
   * `knownDeadline` is a time at which some timer is known to be due. Both are readings of MONOTONIC.
   */
  stepTowards(goal: bigint | undefined, knownDeadline: bigint | undefined, hasFired: () => boolean): boolean {
    const start = hrtime();
    const left = goal === undefined ? undefined : goal - this.#offset - start;
    const count = bunTest.getTimerCount();
    if (count === 0 || (left !== undefined && left < NS_PER_MS)) {
      if (count > 0 && this.#rounds < MOST_ROUNDS_AT_AN_INSTANT) this.#fireThisInstant();
      if (!hasFired() && count === bunTest.getTimerCount()) {
        if (goal !== undefined) this.passThrough(goal);
        if (left !== undefined && left > 0n && count === 0) this.#rounds = 0;
        return true;
      }
    } else if (this.#rounds > MOST_ROUNDS_AT_AN_INSTANT) {
      this.passThrough(start + this.#offset + NS_PER_MS);
      this.#rounds = MOST_ROUNDS_AT_AN_INSTANT;
    } else {
      const isTimerFirst = goal === undefined || (knownDeadline !== undefined && knownDeadline + SLACK_NS <= goal);
      this.#fireNextInstant(isTimerFirst ? undefined : left);
    }
    const moved = hrtime() - start;
    if (moved === 0n) this.#rounds++;
    else if (moved > NS_PER_MS) this.#rounds = 0;
    return false;
  }

  /** Goes no further than `withinNs`, by setting a timer of our own there. */
  #fireNextInstant(withinNs: bigint | undefined): void {
    let marker: NodeJS.Timeout | undefined;
    if (withinNs !== undefined) {
      countOwnNumber();
      marker = this.#setTimeout(() => {}, Number(clamp(withinNs, 0n, LONGEST_MOVE_NS) / NS_PER_MS));
    }
    try {
      bunTest.advanceTimersToNextTimer();
    } finally {
      marker?.close();
    }
    if (!IS_BUN_1_5) this.#fireThisInstant();
  }

  #fireThisInstant(): void {
    const isOn = (): boolean => this.isJoined && bunTest.isFakeTimers();
    if (IS_BUN_1_5) bunTest.advanceTimersByTime(0);
    else if (isOn()) {
      countOwnNumber();
      // Before Bun 1.5 only `Bun.sleep(0)` can be due with no delay. It fires after all the timers that are due
      // already, so it marks the end of this instant.
      const marker = sleep(0);
      while (statusOf(marker) === "pending" && isOn() && bunTest.getTimerCount() > 0)
        bunTest.advanceTimersToNextTimer();
    }
  }
}
