// Switches Bun's own fakes on for an installed fake, follows whoever else switches them, and puts them back.

import { jest, setSystemTime } from "bun:test";
import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { activeKernel } from "../os/seam.js";
import { ceil } from "./bun/built-ins.js";
import { interceptDateReads, interceptDateUses, interceptSteadyReads } from "./bun/clock-reads.js";
import { bunsSetTimeout } from "./bun/clock-stepper.js";
import { wrapControls } from "./bun/controls.js";
import { mockedDate } from "./bun/mocked-date.js";
import { dateNow, hrtime, TO_FAKE } from "./bun/originals.js";
import { Patches } from "./bun/patches.js";
import { wrapSocketTimeouts } from "./bun/socket-timeouts.js";
import { roundUp, startBunsClockAt } from "./bun/starts.js";
import { wrapSleeps, wrapTimers } from "./bun/timer-rules.js";
import { wrapRetries } from "./driver/retries.js";
import type { Scheduler } from "./driver/scheduler.js";
import { preloaded } from "./step-aside.js";

interface Options {
  readonly date: boolean;
  readonly timers: boolean;
  /** True unless the test has given `now`. */
  readonly keepsDate: boolean;
  /**
   * True in `withFakeTime`, where only our driver may move time. Testing Library and `vi.waitFor` must then be kept
   * from moving it, or from waiting in real time.
   */
  readonly runsByItself: boolean;
}

/** A DOM library's frames are faked too, as Bun 1.5 does by itself. */
const toFake = [...TO_FAKE, "requestAnimationFrame", "cancelAnimationFrame"];

export class FakeTimersForTest {
  readonly #scheduler: Scheduler;
  readonly #options: Options;
  /** Patches that last as long as the fake. */
  readonly #patches = new Patches();
  /** Patches on top of Bun's fake functions. They are made again each time that Bun replaces those. */
  readonly #onBunsFakes = new Patches();
  readonly #dateBefore = mockedDate();
  readonly #hadFakeTimers = jest.isFakeTimers();
  /** What `performance.now()` reads when the fake begins, in nanoseconds. */
  readonly #performanceStart = roundUp(hrtime() + (preloaded.performanceLeadNs?.() ?? 0n), NS_PER_MS);

  constructor(scheduler: Scheduler, options: Options) {
    this.#scheduler = scheduler;
    this.#options = options;
    const { clocks } = scheduler.machine;
    // A date that the test has set with Bun's own fakes is where `Date` stands.
    if (options.date && options.keepsDate && this.#dateBefore !== undefined)
      clocks.stepWall(BigInt(ceil(this.#dateBefore)) * NS_PER_MS - clocks.read("realtime"));
    this.switchOn();
    // Either call starts Bun's clock and date anew, so the bridge has to be joined again.
    wrapControls(this.#patches, /^use(Fake|Real)Timers$/, ({ proceed }) => this.#around(proceed));
  }

  switchOn(): void {
    const { date, timers } = this.#options;
    this.#leave();
    if (timers && !jest.isFakeTimers()) {
      const performanceMs = Number(this.#performanceStart + this.#scheduler.machine.clocks.elapsed) / 1e6;
      // Starting Bun's clock moves `Date` by as much.
      jest.useFakeTimers({ toFake, now: (date ? this.#scheduler.bridge.wallMs : dateNow()) - performanceMs } as object);
      startBunsClockAt(performanceMs);
    }
    this.#join();
  }

  restore(): void {
    this.#patches.undo();
    this.#leave();
    if (this.#options.timers && !this.#hadFakeTimers) jest.useRealTimers();
    if (this.#options.date || this.#options.timers) setSystemTime(this.#dateBefore);
  }

  /**
   * Ends a fake that an earlier test file left behind. The present file may have set a date of its own, which must
   * stay.
   */
  abandon(): void {
    const date = mockedDate();
    const { bridge } = this.#scheduler;
    const isOurs = date === undefined || date === bridge.wallMs || (bridge.drivesTimers && !this.#options.date);
    this.#patches.undo();
    this.#leave();
    if (this.#options.timers) jest.useRealTimers();
    setSystemTime(isOurs ? undefined : date);
  }

  #around(call: () => unknown): unknown {
    // This ends a fake that is left over from another file.
    activeKernel();
    if (!this.#patches.isActive) return call();
    this.#scheduler.bridge.readBunsClock();
    this.#leave();
    try {
      return call();
    } finally {
      // Bun 1.5 drops its timers when its clock starts again at zero. Earlier versions keep their old deadlines, which
      // are then too far ahead by all that `performance.now()` had read.
      if (hrtime() === 0n) for (const timer of this.#scheduler.bridge.queue.timers) timer.close();
      this.#join();
    }
  }

  #leave(): void {
    this.#scheduler.bridge.leave();
    this.#onBunsFakes.undo();
  }

  #join(): void {
    const { date, timers, runsByItself } = this.#options;
    const hasTimers = timers && jest.isFakeTimers();
    this.#leave();
    this.#scheduler.bridge.date = date ? "follows" : undefined;
    this.#scheduler.bridge.dateNeedsTimers = timers;
    if (hasTimers) this.#takeTimers();
    else this.#scheduler.bridge.showDate();
    if (!runsByItself) return;
    const onRead = (): void => this.#scheduler.machine.listener.onRead?.();
    if (hasTimers) interceptSteadyReads(this.#onBunsFakes, onRead);
    if (hasTimers || (date && !timers))
      for (const intercept of [interceptDateReads, interceptDateUses]) intercept(this.#onBunsFakes, onRead);
  }

  #takeTimers(): void {
    const patches = this.#onBunsFakes;
    const { machine, bridge } = this.#scheduler;
    const { runsByItself } = this.#options;
    const setters = { setTimeout: bunsSetTimeout(), setInterval };
    const host = { machine, queue: bridge.queue, runsByItself, isOn: () => patches.isActive };
    bridge.join(setters.setTimeout, () => this.#join());
    bridge.queue.open(setters, patches);
    // Where Sinon is on top, its timers are for it to move.
    if (setters.setTimeout !== setTimeout) {
      wrapSleeps(patches, host);
      return;
    }
    wrapTimers(patches, host);
    if (!runsByItself) return;
    // When `setTimeout.clock` exists, Testing Library advances the fake timers itself, without waiting for real work.
    patches.hide(setTimeout, "clock");
    wrapRetries(patches, host, this.#scheduler);
    wrapSocketTimeouts(patches, host);
  }
}
