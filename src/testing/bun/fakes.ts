// Switches Bun's own fakes on for an installed fake, follows whoever else switches them, and puts them back.

import { jest, setSystemTime, vi } from "bun:test";
import { activeKernel } from "../../os/seam.js";
import type { Bridge } from "./bridge.js";
import { mockedDate } from "./originals.js";
import { type Functions, Patches } from "./patches.js";

export interface BunFakesOptions {
  readonly date: boolean;
  readonly timers: boolean;
}

export class BunFakes {
  readonly #bridge: Bridge;
  readonly #options: BunFakesOptions;
  readonly #patches = new Patches();
  readonly #dateBefore = mockedDate();
  readonly #hadFakeTimers = jest.isFakeTimers();

  constructor(bridge: Bridge, options: BunFakesOptions) {
    this.#bridge = bridge;
    this.#options = options;
    this.switchOn();
    // Either call starts Bun's clock and date anew, so the bridge has to be joined again.
    for (const owner of [jest, vi]) {
      for (const name of ["useFakeTimers", "useRealTimers"] as const)
        this.#patches.wrap(owner as Functions<typeof name>, name, (call, args) => this.#around(() => call(...args)));
    }
  }

  switchOn(): void {
    const { date, timers } = this.#options;
    this.#bridge.leave();
    if (timers && !jest.isFakeTimers()) jest.useFakeTimers(date ? { now: this.#bridge.wallMs } : undefined);
    this.#join();
  }

  restore(): void {
    this.#patches.undo();
    this.#bridge.leave();
    if (this.#options.timers && !this.#hadFakeTimers) jest.useRealTimers();
    if (this.#options.date || this.#options.timers) setSystemTime(this.#dateBefore);
  }

  /**
   * Ends a fake that an earlier test file left behind. The present file may have set a date of its own, which must
   * stay.
   */
  abandon(): void {
    const date = mockedDate();
    const bridge = this.#bridge;
    const isOurs = date === undefined || date === bridge.wallMs || (bridge.drivesTimers && !this.#options.date);
    this.#patches.undo();
    bridge.leave();
    if (this.#options.timers) jest.useRealTimers();
    setSystemTime(isOurs ? undefined : date);
  }

  #around(call: () => unknown): unknown {
    // This ends a fake that is left over from another file.
    activeKernel();
    if (!this.#patches.isActive) return call();
    this.#bridge.catchUp();
    this.#bridge.leave();
    try {
      return call();
    } finally {
      this.#join();
    }
  }

  #join(): void {
    const { date, timers } = this.#options;
    this.#bridge.date = date ? "follows" : undefined;
    this.#bridge.dateNeedsTimers = timers;
    if (timers && jest.isFakeTimers()) this.#bridge.join();
    else this.#bridge.showDate();
  }
}
