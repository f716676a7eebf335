// Keeps Bun's own fakes, of Date and of the timers, on a model's time line.

import { jest, setSystemTime } from "bun:test";
import { clamp, floorDiv, NS_PER_MS } from "../kernel/nanoseconds.js";
import { readNs } from "../kernel/read-ns.js";
import { named, platform } from "../os/seam.js";
import type { ClockModel } from "./model.js";

/** `setTimeout` takes no longer delay, and a stretch this long is still exact to the nanosecond as milliseconds. */
const LONGEST_STRETCH_NS = (2n ** 31n - 1n) * NS_PER_MS;

/** What `Date` has been set to, if somebody has. Bun does not tell, but it then disagrees with the kernel. */
function mockedDate(): number | undefined {
  const before = Number(readNs(platform, named.realtime) / NS_PER_MS);
  const date = Date.now();
  const after = Number(readNs(platform, named.realtime) / NS_PER_MS);
  return date < before - 1 || date > after + 1 ? date : undefined;
}

export class BunFakes {
  readonly #model: ClockModel;
  readonly #drivesDate: boolean;
  readonly #dateBefore = mockedDate();
  readonly #hadFakeTimers = jest.isFakeTimers();
  /** MONOTONIC less the time of Bun's fake timers, which they show through `hrtime`. Undefined when not driven. */
  readonly #timersOffset: bigint | undefined;

  constructor(model: ClockModel, date: boolean, timers: boolean) {
    this.#model = model;
    this.#drivesDate = date;
    if (timers && !this.#hadFakeTimers) jest.useFakeTimers(date ? { now: this.#dateMs() } : undefined);
    this.#timersOffset = timers ? model.read("monotonic") - process.hrtime.bigint() : undefined;
    this.showDate();
  }

  get drivesTimers(): boolean {
    // Somebody may have called useRealTimers since, and then hrtime is the real one.
    return this.#timersOffset !== undefined && jest.isFakeTimers();
  }

  showDate(): void {
    if (this.#drivesDate) setSystemTime(this.#dateMs());
  }

  /** Moves the model up to Bun's timers, so that a timer's callback reads the time that it was set for. */
  catchUp(): void {
    if (!this.drivesTimers) return;
    const elapsed = this.#model.whenReaches("monotonic", this.#timersNow());
    if (elapsed === this.#model.elapsed) return;
    this.#model.elapsed = elapsed;
    this.showDate();
  }

  /** Runs Bun's next timer if it is due by `stop`, and says whether there is none left before that. */
  runTimersTowards(stop: bigint): boolean {
    if (!this.drivesTimers) return true;
    const goal = this.#model.read("monotonic", stop);
    const left = goal - this.#timersNow();
    if (left <= 0n) return true;
    const stretch = clamp(left, 0n, LONGEST_STRETCH_NS);
    if (stretch < NS_PER_MS || jest.getTimerCount() === 0) jest.advanceTimersByTime(Number(stretch) / 1e6);
    else this.#runNextTimerWithin(Number(stretch / NS_PER_MS));
    const arrived = stretch < NS_PER_MS || this.#timersNow() >= goal;
    // On arrival the scheduler sets the exact place, which under a slew is not the first one that reads the same.
    if (!arrived) this.catchUp();
    return arrived;
  }

  restore(): void {
    if (this.#timersOffset !== undefined && !this.#hadFakeTimers) jest.useRealTimers();
    if (this.#drivesDate || this.#timersOffset !== undefined) setSystemTime(this.#dateBefore);
  }

  /** Bun does not tell when its next timer is due, so one of our own marks the limit. */
  #runNextTimerWithin(ms: number): void {
    const limit = this.#timersNow() + BigInt(ms) * NS_PER_MS;
    let reached = false;
    const marker = setTimeout(() => {
      reached = true;
    }, ms);
    try {
      // Before Bun 1.5 each call runs one timer, and others may be due at the limit itself.
      do jest.advanceTimersToNextTimer();
      while (!reached && this.drivesTimers && this.#timersNow() === limit && jest.getTimerCount() > 0);
    } finally {
      clearTimeout(marker);
    }
  }

  #timersNow(): bigint {
    return process.hrtime.bigint() + (this.#timersOffset ?? 0n);
  }

  #dateMs(): number {
    return Number(floorDiv(this.#model.read("realtime"), NS_PER_MS));
  }
}
