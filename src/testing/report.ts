// Tells the user what a preload has done to time, so that a failure which it caused does not go unexplained.

import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { IS_NEWER_BUN, NEWEST_BUN_TESTED } from "../os/event-loop.js";
import { tryHook, vitest } from "./bun/originals.js";
import { formatDuration } from "./driver/durations.js";
import type { SuiteTime } from "./suite-time.js";

/** Taken now, because tests spy on the console. */
const print = console.warn.bind(console);

const REMEDY = "call useRealTime() from bun-clock/testing at the top of its file";

export const say = (text: string): void => print(`bun-clock: ${text}`);

/** Fake time leans on things that Bun does not document, so a later Bun is a suspect when a test fails. */
const ON_NEWER_BUN = IS_NEWER_BUN
  ? `. Bun ${Bun.version} is also newer than any that this was tested on (${NEWEST_BUN_TESTED})`
  : "";

export class Report {
  readonly #suiteTime: SuiteTime;
  /** Bun tells of a failure only from 1.5 on, and not for a concurrent test. */
  #mayHaveMissedFailure = false;

  constructor(suiteTime: SuiteTime) {
    this.#suiteTime = suiteTime;
  }

  beginTest(): void {
    const { onTestFailed } = vitest();
    const { skippedNs } = this.#suiteTime;
    const isHooked = onTestFailed && tryHook(onTestFailed, () => this.#explainFailure(skippedNs));
    this.#mayHaveMissedFailure ||= !isHooked;
  }

  endRun(): void {
    const { skippedNs, policy } = this.#suiteTime;
    const needsHint = this.#mayHaveMissedFailure && skippedNs > 0n;
    const hint = needsHint ? ` If a test has failed because it needs real time, ${REMEDY}${ON_NEWER_BUN}` : "";
    if (policy.describeRun || hint)
      say(`skipped ${formatDuration(skippedNs)} of waiting.${policy.describeRun?.() ?? ""}${hint}`);
  }

  /** `earlierNs` is how much had been skipped when the test began. */
  #explainFailure(earlierNs: bigint): void {
    const { skippedNs, dateAheadNs } = this.#suiteTime;
    const offNs = dateAheadNs < 0n ? -dateAheadNs : dateAheadNs;
    if (skippedNs === 0n && offNs < NS_PER_MS) return;
    const date = `${formatDuration(offNs)} ${dateAheadNs <= -NS_PER_MS ? "behind" : "ahead of"} the machine's`;
    const failed = `this test failed with ${formatDuration(skippedNs - earlierNs)} skipped and the date ${date}.`;
    const earlier =
      earlierNs === 0n
        ? ""
        : ` Before it ${formatDuration(earlierNs)} had been skipped, so the date may have gone back since, and steady clocks may not agree with a Worker's. BUN_CLOCK_REAL_TIME=1 shows whether that is the cause.`;
    say(`${failed}${earlier} If it needs real time, ${REMEDY}${ON_NEWER_BUN}`);
  }
}
