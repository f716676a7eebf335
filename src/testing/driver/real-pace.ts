// Two cases in which the time line of a whole run cannot jump, and keeps pace with real time instead.

import type { Alarm } from "../../kernel/contract.js";
import { clamp, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { readNs } from "../../kernel/read-ns.js";
import { named, platform } from "../../os/seam.js";
import { realMs } from "./real-time.js";
import type { Scheduler } from "./scheduler.js";

/** Code is taken to be polling a clock after this many readings with no timer in between. */
const MANY_READS = 10_000;
/** Or after this many that are spread over so much real time, as in a loop that also works. */
const SLOW_POLL = { reads: 100, ms: 250 };
/** A timer can be refreshed while the time line stands aside, so it looks at its waits at least this often. */
const LONGEST_WAIT_NS = 10n * NS_PER_MS;

export class RealPace {
  readonly #scheduler: Scheduler;
  /** The real time up to which the time line has been moved; undefined while it does not keep pace. */
  #pacedToMs: number | undefined;
  #alarm: Alarm | undefined;
  #reads = { count: 0, sinceMs: 0, wakeUps: 0 };

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  /** The first case: a test's own fake, or real time, has taken over. Earlier timers then go on as real ones would. */
  standAside(): void {
    this.#pacedToMs = realMs();
    this.#alarm = platform.createAlarm(named.monotonic, () => {
      this.catchUp();
      this.#arm();
    });
    this.#arm();
  }

  comeBack(): void {
    this.catchUp();
    this.#alarm?.close();
    this.#alarm = undefined;
    this.forgetReads();
  }

  /** The second: code that polls a clock never yields, or is never idle, and would otherwise wait for ever. */
  onRead(): void {
    if (!this.#alarm) this.#countRead();
    this.catchUp();
  }

  forgetReads(): void {
    this.#reads = { count: 0, sinceMs: 0, wakeUps: this.#scheduler.woken.count };
    if (!this.#alarm) this.#pacedToMs = undefined;
  }

  /** By whole milliseconds, so that the differences of later readings are whole too. */
  catchUp(): void {
    if (this.#pacedToMs === undefined) return;
    const ms = Math.floor(realMs() - this.#pacedToMs);
    if (ms < 1) return;
    this.#pacedToMs += ms;
    this.#scheduler.block(this.#scheduler.machine.model.elapsed + BigInt(ms) * NS_PER_MS);
  }

  #countRead(): void {
    if (this.#reads.wakeUps !== this.#scheduler.woken.count) this.forgetReads();
    if (this.#pacedToMs !== undefined) return;
    const reads = this.#reads;
    if (reads.count++ === 0) reads.sinceMs = realMs();
    if (reads.count < SLOW_POLL.reads) return;
    const now = realMs();
    if (reads.count >= MANY_READS || now - reads.sinceMs >= SLOW_POLL.ms) this.#pacedToMs = now;
  }

  #arm(): void {
    const { alarms, clocks } = this.#scheduler.machine;
    const left = (alarms.nextAt() ?? clocks.elapsed + LONGEST_WAIT_NS) - clocks.elapsed;
    this.#alarm?.arm(readNs(platform, named.monotonic) + clamp(left, NS_PER_MS, LONGEST_WAIT_NS));
  }
}
