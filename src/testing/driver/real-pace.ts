// Makes a time line keep pace with real time.

import type { Alarm } from "../../kernel/contract.js";
import { clamp, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { readNs } from "../../kernel/read-ns.js";
import { withoutContext } from "../../os/event-loop.js";
import { named, platform } from "../../os/seam.js";
import { realNs, realWallNs } from "../bun/real-time.js";
import type { Scheduler } from "./scheduler.js";

/** Bun does not say when a `Bun.cron` job is due, so a sleep is never longer than this. */
export const LONGEST_SLEEP_NS: bigint = 100n * NS_PER_MS;

export class RealPace {
  readonly #scheduler: Scheduler;
  readonly #stepNs: bigint;
  /** The real time up to which the time line has been moved; undefined while it does not keep pace. */
  #pacedTo: bigint | undefined;

  /** Time moves by whole multiples of `stepNs`. */
  constructor(scheduler: Scheduler, stepNs: bigint) {
    this.#scheduler = scheduler;
    this.#stepNs = stepNs;
  }

  get isOn(): boolean {
    return this.#pacedTo !== undefined;
  }

  start(from = realNs()): void {
    this.#pacedTo ??= from;
  }

  stop(): void {
    this.#pacedTo = undefined;
  }

  /** Moves the time line by the real time that has passed, and gives that amount. */
  catchUp(): bigint {
    if (this.#pacedTo === undefined) return 0n;
    const passed = realNs() - this.#pacedTo;
    if (passed < this.#stepNs) return 0n;
    const ns = passed - (passed % this.#stepNs);
    this.#pacedTo += ns;
    this.#scheduler.follow(ns);
    return ns;
  }

  /** How far the date is ahead of the machine's. Being interrupted makes a try too low, so the highest counts. */
  dateAheadNs(): bigint {
    const tryOnce = (): bigint => {
      this.catchUp();
      return this.#scheduler.machine.read("realtime") - realWallNs();
    };
    return [tryOnce(), tryOnce(), tryOnce()].sort((a, b) => Number(b - a))[0] as bigint;
  }
}

/** Calls back in real time when the next wait of a time line that keeps pace falls due, or sooner. */
export class RealAlarm {
  readonly #scheduler: Scheduler;
  readonly #alarm: Alarm;
  /** The real time that it is set for. */
  #setFor: bigint | undefined;

  constructor(scheduler: Scheduler, onWake: () => void) {
    this.#scheduler = scheduler;
    this.#alarm = withoutContext(() =>
      platform.createAlarm(named.monotonic, () => {
        this.#setFor = undefined;
        onWake();
      }),
    );
  }

  /** Does nothing if it is set early enough already. */
  set(shortestNs: bigint, longestNs = LONGEST_SLEEP_NS): void {
    const { alarms, clocks } = this.#scheduler.machine;
    const next = alarms.nextAt();
    const left = next === undefined ? longestNs : clamp(next - clocks.elapsed, shortestNs, longestNs);
    const at = realNs() + left;
    if (this.#setFor !== undefined && this.#setFor <= at) return;
    this.#setFor = at;
    this.#alarm.arm(readNs(platform, named.monotonic) + left);
  }

  keepAlive(): void {
    this.#alarm.keepAlive(true);
  }

  close(): void {
    this.#alarm.close();
  }
}
