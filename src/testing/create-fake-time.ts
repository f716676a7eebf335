import { checkFinite, checkOptions } from "../clock/arguments.js";
import { type Clock, createClock } from "../clock/clock.js";
import { type Duration, durationToNs, type Time, timeToNs } from "../clock/units.js";
import type { ClockKey, FakeKernel } from "../kernel/contract.js";
import { outOfRange } from "../kernel/errors.js";
import { NS_PER_MS, NS_PER_SEC, splitNs } from "../kernel/nanoseconds.js";
import { named } from "../os/seam.js";
import { abs, fromEntries, values } from "./bun/built-ins.js";
import { reportUncaught } from "./bun/woken.js";
import { createMoves, forwards, type Moves } from "./driver/moves.js";
import { Scheduler } from "./driver/scheduler.js";
import { ClockModel, FIXED_STARTS, type Starts } from "./model/clocks.js";
import { createFakeKernel } from "./model/kernel.js";

/** Frozen time, its clocks, and the ways to move it. */
export interface FakeTime extends Readonly<Record<ClockKey, Clock>>, Moves, Disposable {
  /** How many waits are pending, Bun's fake timers included when they are driven. */
  readonly pending: number;
  /** Steps the wall clocks and TAI. Absolute waits on them follow; relative waits do not. */
  readonly setRealtime: (time: Time) => void;
  /** Moves the wall clocks, TAI and BOOTTIME, and not the MONOTONIC family. */
  readonly suspend: (duration: Duration) => void;
  /** Moves the two CPU clocks. */
  readonly consumeCpu: (duration: Duration) => void;
  /** Inserts a leap second now: REALTIME goes back to repeat a second, and TAI does not. */
  readonly leapSecond: () => void;
  /** Makes later advances run fast, or slow, against MONOTONIC_RAW by this many parts per million. */
  readonly slew: (ppm: number) => void;
  /**
   * Ends the fake. Unreferenced `setTimeout`s that are due within 10 ms run first; all other waits are dropped and never
   * settle. Calling it again does nothing.
   */
  readonly restore: () => void;
}

/** Options of `createFakeTime`. */
export interface CreateFakeTimeOptions {
  /** Where the wall clock starts. By default an installed fake keeps the date, and `createFakeTime` takes 2030. */
  now?: Time | undefined;
  /** The kernel tick, by which the coarse clocks move. By default they equal their fine twins. */
  tick?: Duration | undefined;
}

const MAX_SLEW_PPM = 500_000;

export function createModel({ now, tick }: CreateFakeTimeOptions, starts: Starts): ClockModel {
  const tickNs = tick === undefined ? undefined : durationToNs("tick", tick);
  if (tickNs !== undefined && tickNs <= 0n) throw outOfRange(`tick must be at least a nanosecond, got ${tick}`);
  const realtime = now === undefined ? starts.realtime : timeToNs("now", now);
  // A date that no clock could show is refused here, before anything has been installed.
  splitNs(realtime);
  return new ClockModel({ ...starts, realtime }, tickNs);
}

/** Libraries such as lru-cache keep the time in a variable, and drop it with an unreferenced timeout of this length. */
const HOUSEKEEPING_NS = 10n * NS_PER_MS;

/** Runs what would otherwise spoil later tests, as an installed fake ends. */
function runLastCallbacks({ woken, bridge, machine }: Scheduler): void {
  // Code that has just been woken would carry on in real time during the next test.
  if (woken.hasMicrotasks) woken.drain();
  for (const timeout of bridge.queue.unreferencedTimeoutsBy(machine.read("monotonic") + HOUSEKEEPING_NS)) {
    try {
      woken.asTask(timeout);
    } catch (error) {
      reportUncaught(error);
    }
  }
}

/** An installed fake gives `onRestore`, which is called once, after its waits have been dropped. */
export function buildFakeTime(scheduler: Scheduler, onRestore?: () => void): { time: FakeTime; kernel: FakeKernel } {
  const { machine } = scheduler;
  const kernel = createFakeKernel(machine);
  const clocks = values(named).map((ref) => [ref.kind, createClock(ref, () => kernel)]);
  let isRestored = false;

  function restore(): void {
    if (isRestored) return;
    isRestored = true;
    if (onRestore) runLastCallbacks(scheduler);
    scheduler.close();
    onRestore?.();
  }

  const time: FakeTime = {
    ...(fromEntries(clocks) as Record<ClockKey, Clock>),
    ...createMoves(scheduler),

    get pending() {
      return scheduler.pending;
    },

    setRealtime: (to) => kernel.ntp.setWall(timeToNs("time", to)),

    suspend(duration) {
      machine.beginChange();
      machine.clocks.suspended += forwards(duration);
      machine.changed();
    },

    consumeCpu(duration) {
      machine.beginChange();
      machine.clocks.cpu += forwards(duration);
    },

    leapSecond() {
      machine.beginChange();
      machine.clocks.taiOffset++;
      machine.stepWall(-NS_PER_SEC);
    },

    slew(ppm) {
      if (abs(checkFinite("ppm", ppm)) > MAX_SLEW_PPM)
        throw outOfRange(`ppm must be within ${MAX_SLEW_PPM} of zero, got ${ppm}`);
      machine.beginChange();
      machine.clocks.discipline(ppm, machine.clocks.slewLeft);
    },

    restore,
    [Symbol.dispose]: restore,
  };
  return { time, kernel };
}

/**
 * Fake time that takes over no global clock or timer. Hand its clocks to the code under test.
 *
 * @throws `TypeError` or `RangeError` for a bad option.
 * @example
 * ```ts
 * import { expect, test } from "bun:test";
 * import { createFakeTime } from "bun-clock/testing";
 * import { sleep } from "bun-clock/timers";
 *
 * test.concurrent("it waits on the clock that it is given", async () => {
 *   const time = createFakeTime({ now: 0 });
 *   await time.run(sleep(5000, { clock: time.monotonic }));
 *   expect(time.realtime.ms()).toBe(5000);
 * });
 * ```
 */
export function createFakeTime(options: CreateFakeTimeOptions = {}): FakeTime {
  checkOptions(options, ["now", "tick"], "createFakeTime(options)");
  return buildFakeTime(new Scheduler(createModel(options, FIXED_STARTS))).time;
}
