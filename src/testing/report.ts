// Tells the user what the preload has done to time, so that a failure which it caused does not go unexplained.

import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { type FailedTest, tryHook, vitest } from "./bun/originals.js";
import { formatDuration } from "./driver/durations.js";
import type { SuiteTime } from "./suite-time.js";

/** Taken now, because tests spy on the console. */
const print = console.warn.bind(console);

const REMEDY = "call useRealTime() from bun-clock/testing at the top of the file that skips";

/** A test that times out after this many skips was not short of time, so real time would not help it. */
const ENDLESS_SKIPS = 200;

export const say = (text: string): void => print(`bun-clock: ${text}`);

export class Report {
  readonly #suiteTime: SuiteTime;
  /** Bun tells of a failure only from 1.5 on, and not for a concurrent test. */
  #mayHaveMissedFailure = false;
  #hasSeenWorker = false;

  constructor(suiteTime: SuiteTime) {
    this.#suiteTime = suiteTime;
    process.once("worker", () => {
      this.#hasSeenWorker = true;
    });
  }

  beginTest(): void {
    const { onTestFailed } = vitest();
    const suiteTime = this.#suiteTime;
    const before = { skips: suiteTime.fastForward.skips, ns: suiteTime.skippedNs };
    // Bun lists no error for a test that has timed out.
    const onFailure = ({ task }: FailedTest): void =>
      this.#explainFailure(
        suiteTime.fastForward.skips - before.skips,
        suiteTime.skippedNs - before.ns,
        !task.result.errors,
      );
    const isHooked = onTestFailed && tryHook(onTestFailed, onFailure);
    this.#mayHaveMissedFailure ||= !isHooked;
  }

  endRun(): void {
    const { skippedNs, fastForward } = this.#suiteTime;
    const needsHint = this.#mayHaveMissedFailure && skippedNs > 0n;
    const hint = needsHint ? ` If a test has failed because it needs real time, ${REMEDY}` : "";
    say(`skipped ${formatDuration(skippedNs)} of waiting.${fastForward.kept.describe()}${hint}`);
  }

  #explainFailure(skips: number, skippedNs: bigint, hasTimedOut: boolean): void {
    const skipped = formatDuration(skippedNs);
    if (hasTimedOut && skips >= ENDLESS_SKIPS) {
      say(
        `this test timed out after ${skips} skips, of ${skipped} in all. Most likely it waits for something that never comes, while an interval or a retry loop runs`,
      );
      return;
    }
    const effects = this.#effects();
    if (skippedNs === 0n && effects.length === 0) return;
    const check = "BUN_CLOCK_REAL_TIME=1 shows whether skips are the cause.";
    say([`this test failed with ${skipped} skipped.`, ...effects, check, `If so, ${REMEDY}`].join(" "));
  }

  /** What the skips of this run can have done to the test that is running, a sentence each. */
  #effects(): string[] {
    const { skippedNs, dateAheadNs } = this.#suiteTime;
    const effects: string[] = [];
    if (dateAheadNs >= NS_PER_MS) {
      const ahead = formatDuration(dateAheadNs);
      effects.push(`The date is ${ahead} ahead of file times and of other processes, so a new file looks that old.`);
    }
    // Each test file starts at the real date again, and so does `useRealTime`.
    const backNs = skippedNs - dateAheadNs;
    if (skippedNs > 0n && backNs >= NS_PER_MS)
      effects.push(`The date has gone back by ${formatDuration(backNs)}, to undo earlier skips.`);
    if (skippedNs > 0n && this.#hasSeenWorker)
      effects.push(`Steady clocks are ${formatDuration(skippedNs)} ahead of a Worker's.`);
    return effects;
  }
}
