// The policy of `bun-clock/testing/fast-forward`: time runs as it really does. When the process has nothing to do and no
// link to the outside, it skips to the next timer.

import { clamp, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { withoutContext } from "../../os/event-loop.js";
import { napFor } from "../bun/real-time.js";
import type { Listener } from "../model/machine.js";
import { realWork } from "../watch/real-work.js";
import { afterYields, drive, type Progress } from "./driver.js";
import { LinkLog } from "./link-log.js";
import { type Policy, type PolicyHost, type Preload, takeStep } from "./policy.js";
import { RealAlarm } from "./real-pace.js";

/** A real event loop wakes about this late. So timers that were set one after another for the same delay fire together. */
const WAKE_UP_NS = 250_000n;

function isIdle(): boolean {
  const { work, hasChanged } = realWork.look();
  return !hasChanged && work.every(({ isPresumed }) => isPresumed);
}

class FastForwardPolicy implements Policy {
  readonly #host: PolicyHost;
  readonly #links = new LinkLog();
  /** Wakes the driver, which sleeps whenever there is nothing that it could skip to. Undefined while stopped. */
  #alarm: RealAlarm | undefined;
  #isAwake = false;
  /**
   * Nothing is skipped until a test file has set a wait or begun a test. Wrapped calls cannot see it being loaded, and an
   * interval of an earlier file would meanwhile carry the date away.
   */
  #isLoadingFile = false;

  readonly listener: Listener = {
    onRead: () => void (this.#host.noticeNewFile() || this.#host.pace.catchUp()),
    beforeTimer: () => this.#host.pace.catchUp() * 0n,
    onWait: () => this.#onWait(),
    onBlock: (target) => this.#blockUntilIdle(target),
  };

  constructor(host: PolicyHost) {
    this.#host = host;
  }

  start(): void {
    this.#alarm = new RealAlarm(this.#host.scheduler, () => this.#wake());
    this.#alarm.keepAlive();
    this.#wake();
  }

  stop(): void {
    this.#alarm?.close();
    this.#alarm = undefined;
    this.#links.pause(this.#host.scheduler.realNs);
  }

  beginFile(): void {
    const { scheduler, pace } = this.#host;
    scheduler.machine.clocks.stepWall(-pace.dateAheadNs());
    this.#isLoadingFile = true;
  }

  beginTest(): void {
    if (this.#isLoadingFile) this.#wake();
    this.#isLoadingFile = false;
  }

  describeRun(): string {
    return this.#links.describe();
  }

  #onWait(): void {
    // A wait that a timer's callback sets may still be an earlier file's.
    if (this.#host.scheduler.woken.depth === 0) this.#isLoadingFile = false;
    if (this.#links.isLinked && !this.#isAwake) this.#setAlarm();
    else this.#wake();
  }

  #wake(): void {
    if (this.#isAwake) return;
    const { scheduler } = this.#host;
    this.#isAwake = true;
    // Code that keeps yielding is busy for as long as it does so.
    const skip = afterYields(scheduler, Infinity, () => this.#skip());
    const step = (): Progress => this.#step(skip);
    withoutContext(() => drive(scheduler, () => (this.#alarm ? takeStep(this.#host, step) : this.#sleep())));
  }

  #sleep(): Progress {
    this.#isAwake = false;
    this.#setAlarm();
    return "done";
  }

  #setAlarm(): void {
    this.#alarm?.set(0n, this.#links.nsToNextCheck(this.#host.scheduler.realNs));
  }

  #step(skip: () => Progress): Progress {
    const { scheduler, pace } = this.#host;
    pace.catchUp();
    if (scheduler.fireDue()) return "needsTurn";
    if (scheduler.pending === 0 || this.#isLoadingFile) this.#links.pause(scheduler.realNs);
    else if (!this.#links.check(scheduler.realNs)) return skip();
    return this.#sleep();
  }

  #skip(): Progress {
    const { scheduler } = this.#host;
    const { machine } = scheduler;
    if (!isIdle()) return "idle";
    // There is no step to take if every wait that is left lasts for ever.
    if (!scheduler.step()) return this.#sleep();
    const awake = machine.clocks.elapsed + WAKE_UP_NS;
    if ((machine.alarms.nextAt() ?? awake) < awake) scheduler.passTo(awake);
    scheduler.finishInstant();
    // Woken code may have queued a task for this thread, which no look can see. A turn of the event loop runs it.
    return "needsTurn";
  }

  /** A blocking sleep really blocks, until nothing else is going on. The rest of it is skipped. */
  #blockUntilIdle(target: bigint): void {
    const { scheduler, pace } = this.#host;
    const { clocks } = scheduler.machine;
    for (let napNs = 50_000n; clocks.elapsed < target; napNs *= 2n) {
      if (!this.#links.check(scheduler.realNs) && isIdle()) return;
      napNs = clamp(napNs, 0n, 20n * NS_PER_MS);
      napFor(clamp(target - clocks.elapsed, 0n, napNs));
      pace.catchUp();
    }
  }
}

export const fastForward: Preload = {
  name: "bun-clock/testing/fast-forward",
  // Bun 1.3 can spin once its fake clock has passed the machine's uptime.
  oldestBun: "1.4.0",
  stepNs: 1n,
  createPolicy: (host) => new FastForwardPolicy(host),
};
