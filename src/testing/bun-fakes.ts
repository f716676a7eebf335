// Keeps Bun's own fakes, of Date and of the timers, on a model's time line, whoever else switches them on or off.

import { jest, setSystemTime, vi } from "bun:test";
import { floorDiv, NS_PER_MS } from "../kernel/nanoseconds.js";
import { readNs } from "../kernel/read-ns.js";
import { unfaked } from "../os/event-loop.js";
import { activeKernel, named, platform } from "../os/seam.js";
import { BunTimers } from "./bun-timers.js";
import type { ClockModel } from "./model.js";
import { Patches } from "./patches.js";
import { TimerHooks, type TimerHost } from "./timer-hooks.js";

const { now: dateNow } = unfaked(Date, "Date");

/** What `Date` has been set to, if somebody has. Bun does not tell, but it then disagrees with the kernel. */
function mockedDate(): number | undefined {
  const before = Number(readNs(platform, named.realtime) / NS_PER_MS);
  const date = dateNow();
  const after = Number(readNs(platform, named.realtime) / NS_PER_MS);
  // On Windows the two are read in different ways, and can be a few milliseconds apart.
  return date < before - 50 || date > after + 50 ? date : undefined;
}

export interface BunFakesOptions {
  readonly date: boolean;
  readonly timers: boolean;
}

export class BunFakes {
  readonly timers = new BunTimers();
  readonly hooks: TimerHooks;
  readonly #model: ClockModel;
  readonly #options: BunFakesOptions;
  readonly #patches = new Patches();
  readonly #dateBefore = mockedDate();
  readonly #hadFakeTimers = jest.isFakeTimers();
  #isJoined = false;

  constructor(model: ClockModel, options: BunFakesOptions, host: TimerHost) {
    this.#model = model;
    this.#options = options;
    this.hooks = new TimerHooks(host);
    this.switchOn();
    // Either call starts Bun's clock and date anew.
    for (const owner of [jest, vi]) {
      for (const name of ["useFakeTimers", "useRealTimers"] as const)
        this.#patches.wrap(owner as Record<typeof name, (...args: unknown[]) => unknown>, name, (call, args) =>
          this.#around(() => call(...args)),
        );
    }
  }

  get drivesTimers(): boolean {
    return this.#isJoined && jest.isFakeTimers();
  }

  get pending(): number {
    return this.drivesTimers ? jest.getTimerCount() + this.hooks.countCorrection : 0;
  }

  switchOn(): void {
    this.#leave();
    if (this.#options.timers && !jest.isFakeTimers())
      jest.useFakeTimers(this.#options.date ? { now: this.#dateMs() } : undefined);
    this.#join();
  }

  showDate(): void {
    if (this.#options.date) setSystemTime(this.#dateMs());
  }

  /** Moves the model up to Bun's timers, so that a timer's callback reads the time that it was set for. */
  catchUp(): void {
    if (!this.drivesTimers) return;
    const now = this.timers.look();
    if (now === "restarted") this.switchOn();
    if (typeof now === "string") return;
    const elapsed = this.#model.whenReaches("monotonic", now);
    if (elapsed === this.#model.elapsed) return;
    this.#model.elapsed = elapsed;
    this.showDate();
  }

  restore(): void {
    this.#patches.undo();
    this.#leave();
    if (this.#options.timers && !this.#hadFakeTimers) jest.useRealTimers();
    if (this.#options.date || this.#options.timers) setSystemTime(this.#dateBefore);
  }

  /** The same in a later test file, where Bun may have reset its fakes, and that file have set a date of its own. */
  abandon(): void {
    const date = mockedDate();
    const isOurs = date === undefined || date === this.#dateMs() || (this.drivesTimers && !this.#options.date);
    this.#patches.undo();
    this.#leave();
    if (this.#options.timers) jest.useRealTimers();
    setSystemTime(isOurs ? undefined : date);
  }

  #around(call: () => unknown): unknown {
    // This ends a fake that is left over from another file.
    activeKernel();
    if (!this.#patches.isActive) return call();
    this.catchUp();
    this.#leave();
    try {
      return call();
    } finally {
      this.#join();
    }
  }

  #join(): void {
    this.#isJoined = this.#options.timers && jest.isFakeTimers();
    if (this.#isJoined) {
      this.timers.join(this.#model.read("monotonic"));
      this.hooks.install();
    }
    this.showDate();
  }

  #leave(): void {
    this.#isJoined = false;
    this.hooks.uninstall();
  }

  #dateMs(): number {
    return Number(floorDiv(this.#model.read("realtime"), NS_PER_MS));
  }
}
