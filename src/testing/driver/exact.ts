// The policy of `bun-clock/testing/auto`: work takes no time, and time jumps by the same rule as in `withFakeTime`.

import { outOfRange } from "../../kernel/errors.js";
import { NS_PER_MS } from "../../kernel/nanoseconds.js";
import { withoutContext } from "../../os/event-loop.js";
import { stringify } from "../bun/built-ins.js";
import { DEFAULT_PATIENCE_MS } from "./budgets.js";
import { ClockPolls } from "./clock-polls.js";
import { afterYields, drive } from "./driver.js";
import { IdleRule } from "./idle-rule.js";
import { type Policy, type PolicyHost, type Preload, takeStep } from "./policy.js";

function patienceFromEnvironment(): number {
  const { BUN_CLOCK_PATIENCE: text } = process.env;
  if (!text?.trim()) return DEFAULT_PATIENCE_MS;
  if (Number(text) >= 0 && Number(text) < Infinity) return Number(text);
  throw outOfRange(`BUN_CLOCK_PATIENCE must be a number of milliseconds, got ${stringify(text)}`);
}

class ExactPolicy implements Policy {
  readonly listener: ClockPolls;
  readonly keepsRealPace = false;
  readonly #host: PolicyHost;
  readonly #patienceMs = patienceFromEnvironment();
  readonly #rule: IdleRule;
  /**
   * How often `stop` has been called. A driver ends when this changes, so that a stop and a restart cannot leave two
   * running.
   */
  #stops = 0;

  constructor(host: PolicyHost) {
    const { scheduler, pace } = host;
    this.#host = host;
    this.listener = new ClockPolls(scheduler, pace, { manyReads: 10_000, patienceMs: 0 });
    this.#rule = new IdleRule(scheduler, this.#patienceMs, (target) => scheduler.step(target));
  }

  start(isDateFixed: boolean): void {
    const { scheduler, pace, mayJump } = this.#host;
    this.listener.forget();
    // Real work takes no fake time, so the real date may be ahead. The test has just seen that date, and must not see
    // it go back.
    const behind = -pace.dateAheadNs();
    if (behind >= 0n && !isDateFixed) scheduler.follow((behind / NS_PER_MS + 1n) * NS_PER_MS);
    const stops = this.#stops;
    const next = afterYields(scheduler, this.#patienceMs, () =>
      scheduler.pauses > 0 || !mayJump() ? "idle" : this.#rule.next(),
    );
    withoutContext(() => drive(scheduler, () => (this.#stops === stops ? takeStep(this.#host, next) : "done")));
  }

  stop(): void {
    this.#stops++;
  }

  beginFile(): void {
    this.beginTest();
  }

  beginTest(): void {
    this.#rule.startAfresh();
    this.#host.scheduler.yieldStreak.end();
  }
}

export const exact: Preload = {
  name: "bun-clock/testing/auto",
  stepNs: NS_PER_MS,
  createPolicy: (host) => new ExactPolicy(host),
};
