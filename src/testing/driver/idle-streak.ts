// How long the process must have been idle before fast-forward skips. Usually one poll that finds it idle is enough.

import { clamp, NS_PER_MS, NS_PER_SEC } from "../../kernel/nanoseconds.js";
import { round } from "../bun/built-ins.js";
import { DEFAULT_PATIENCE_MS, silenceMs } from "./budgets.js";

/** The most real time that one test spends on waits for quiet that end in a skip. */
const MOST_NS_IN_A_TEST = NS_PER_SEC;

export class IdleStreak {
  /** How many polls in a row have found the process idle. */
  idlePolls = 0;
  #sinceNs = 0n;
  #leftNs = MOST_NS_IN_A_TEST;

  beginTest(): void {
    this.#leftNs = MOST_NS_IN_A_TEST;
    this.noteActivity();
  }

  noteActivity(): void {
    this.idlePolls = 0;
  }

  /** `now` is the real time. */
  noteIdle(now: bigint): void {
    if (this.idlePolls++ === 0) this.#sinceNs = now;
  }

  /**
   * Used when neither the event loop nor the threads show whether work is pending. It is true once the process has
   * seemed idle for a twentieth of the skip, within the limits. The caller must then skip, because the wait is taken
   * off this test's allowance.
   */
  allowsSkip(skipNs: bigint, now: bigint): boolean {
    const wantedMs = silenceMs(Number(skipNs / NS_PER_MS), DEFAULT_PATIENCE_MS);
    const wantedNs = clamp(BigInt(round(wantedMs * 1e6)), 0n, this.#leftNs);
    if (now - this.#sinceNs < wantedNs) return false;
    this.#leftNs -= wantedNs;
    return true;
  }
}
