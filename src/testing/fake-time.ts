import { drainMicrotasks } from "bun:jsc";
import { checkBoolean, checkFinite, checkOptions } from "../clock/arguments.js";
import { type Clock, createClock } from "../clock/clock.js";
import { type Duration, durationToNs, type Time, timeToNs } from "../clock/units.js";
import type { ClockKey, FakeKernel } from "../kernel/contract.js";
import { outOfRange, refusal } from "../kernel/errors.js";
import { NS_PER_SEC } from "../kernel/nanoseconds.js";
import { fake, named, setFake } from "../os/seam.js";
import { BunFakes } from "./bun-fakes.js";
import { createFakeKernel } from "./kernel.js";
import { ClockModel } from "./model.js";
import { Scheduler } from "./scheduler.js";

/** Frozen time, its eleven clocks, and the ways to move it. */
export interface FakeTime extends Readonly<Record<ClockKey, Clock>>, Disposable {
  /** Moves every clock but the CPU clocks, and settles due waits in order. */
  readonly advance: (duration: Duration) => void;
  /** The same, but each wait's continuation runs at its own deadline, so chained sleeps and `ticks` unfold. */
  readonly advanceAsync: (duration: Duration) => Promise<void>;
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
  /** Ends the fake. Its pending waits are dropped and never settle. Calling it again does nothing. */
  readonly restore: () => void;
}

/** Options of `createFakeTime`. */
export interface CreateFakeTimeOptions {
  /** Where the wall clock starts. Default 2030-01-01T00:00:00Z. */
  now?: Time | undefined;
  /** The kernel tick, by which the coarse clocks move. By default they equal their fine twins. */
  tick?: Duration | undefined;
}

/** Options of `fakeTime`. */
export interface FakeTimeOptions extends CreateFakeTimeOptions {
  /** Whether `Date` follows the fake wall clock. Default true. */
  date?: boolean | undefined;
  /** Whether `jest.useFakeTimers()` is driven too, so that `setTimeout` shares the time line. Default false. */
  timers?: boolean | undefined;
}

const DEFAULT_NOW = Date.UTC(2030, 0, 1);
const MAX_SLEW_PPM = 500_000;

function forwards(duration: Duration): bigint {
  const ns = durationToNs("duration", duration);
  if (duration < 0) throw outOfRange(`duration must not be negative, got ${duration}; setRealtime steps back`);
  return ns;
}

function createModel({ now = DEFAULT_NOW, tick }: CreateFakeTimeOptions): ClockModel {
  const tickNs = tick === undefined ? undefined : durationToNs("tick", tick);
  if (tickNs !== undefined && tickNs <= 0n) throw outOfRange(`tick must be at least a nanosecond, got ${tick}`);
  return new ClockModel(timeToNs("now", now), tickNs);
}

/** A whole turn of the event loop, which outlasts a chain of microtasks of any length. */
function letContinuationsRun(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** With `bun`, it is the global fake. */
function build(model: ClockModel, bun?: BunFakes): { time: FakeTime; kernel: FakeKernel } {
  const scheduler = new Scheduler(model, bun);
  const kernel = createFakeKernel(scheduler);
  const clocks = Object.values(named).map((ref) => [ref.kind, createClock(ref, () => kernel)]);

  function restore(): void {
    if (scheduler.closed) return;
    // Code that has just been woken runs now, or it would carry on in real time during the next test.
    if (bun && scheduler.hasWoken) drainMicrotasks();
    scheduler.close();
    if (bun && fake === kernel) {
      setFake(undefined);
      bun.restore();
    }
  }

  const time: FakeTime = {
    ...(Object.fromEntries(clocks) as Record<ClockKey, Clock>),

    advance(duration) {
      const target = scheduler.openModel.elapsed + forwards(duration);
      for (let further = true; further && !scheduler.closed; ) {
        further = scheduler.moveTowards(target);
        // Bun calls a timer's callback on the spot, so an earlier wait's continuation cannot be left for later.
        if (bun?.drivesTimers) drainMicrotasks();
      }
    },

    async advanceAsync(duration) {
      const target = scheduler.openModel.elapsed + forwards(duration);
      await letContinuationsRun();
      for (let further = true; further && !scheduler.closed; ) {
        further = scheduler.moveTowards(target);
        await letContinuationsRun();
      }
    },

    setRealtime: (to) => kernel.ntp.setWall(timeToNs("time", to)),

    suspend(duration) {
      scheduler.openModel.suspended += forwards(duration);
      scheduler.changed();
    },

    consumeCpu(duration) {
      scheduler.openModel.cpu += forwards(duration);
    },

    leapSecond() {
      scheduler.openModel.taiOffset++;
      scheduler.stepWall(-NS_PER_SEC);
    },

    slew(ppm) {
      if (Math.abs(checkFinite("ppm", ppm)) > MAX_SLEW_PPM)
        throw outOfRange(`ppm must be within ${MAX_SLEW_PPM} of zero, got ${ppm}`);
      scheduler.openModel.discipline(ppm, model.slewLeft);
    },

    restore,
    [Symbol.dispose]: restore,
  };
  return { time, kernel };
}

/** Fake time that touches nothing global. Hand its clocks to the code under test. */
export function createFakeTime(options: CreateFakeTimeOptions = {}): FakeTime {
  return build(createModel(checkOptions(options, ["now", "tick"]))).time;
}

/** Takes over every named clock and new wait on this thread, until it is disposed or restored. */
export function fakeTime(options: FakeTimeOptions = {}): FakeTime {
  const { date = true, timers = false } = checkOptions(options, ["now", "tick", "date", "timers"]);
  if (fake !== undefined) {
    throw refusal(
      "EBUSY",
      "fakeTime",
      "every clock",
      "fake time is already installed; restore it first, or use createFakeTime",
    );
  }
  const model = createModel(options);
  const { time, kernel } = build(
    model,
    new BunFakes(model, checkBoolean("date", date), checkBoolean("timers", timers)),
  );
  setFake(kernel);
  return time;
}
