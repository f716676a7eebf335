// The ways of moving a fake forwards.

import { checkInteger, checkOptions, wrongType } from "../../clock/arguments.js";
import { type Duration, durationToNs } from "../../clock/units.js";
import { outOfRange } from "../../kernel/errors.js";
import { NativePromise } from "../../os/event-loop.js";
import { drive, type Progress } from "./driver.js";
import type { Scheduler } from "./scheduler.js";

/** Options of `run` and `runAll`. */
export interface RunOptions {
  /** How many wake-ups it may take before it gives up with a `RangeError`. Default 100,000. */
  limit?: number | undefined;
}

/** The methods of a fake that move every clock but the CPU clocks. */
export interface Moves {
  /** Moves time, and settles due waits in order. */
  readonly advance: (duration: Duration) => void;
  /** The same, but woken code runs at its own deadline, so chained sleeps and `ticks` unfold. */
  readonly advanceAsync: (duration: Duration) => Promise<void>;
  /** Moves to the next wait, and runs all that is due then. With none pending, time stays. */
  readonly advanceToNext: () => Promise<void>;
  /** Moves from wait to wait until none is left. */
  readonly runAll: (options?: RunOptions) => Promise<void>;
  /** Jumps to the next wait whenever nothing else is ready, until the promise settles, and gives its result. */
  readonly run: <Result>(promise: PromiseLike<Result>, options?: RunOptions) => Promise<Result>;
  /** Keeps `run` from jumping while this is pending, so that real I/O beats a fake time-out. Gives its result. */
  readonly hold: <Result>(promise: PromiseLike<Result>) => Promise<Result>;
}

const DEFAULT_LIMIT = 100_000;

export function forwards(duration: Duration): bigint {
  const ns = durationToNs("duration", duration);
  if (duration < 0) throw outOfRange(`duration must not be negative, got ${duration}; setRealtime steps back`);
  return ns;
}

export function checkLimit({ limit = DEFAULT_LIMIT }: RunOptions): number {
  return limit === Infinity ? limit : checkInteger("limit", limit, 1, Number.MAX_SAFE_INTEGER);
}

function checkPromise<Result>(promise: PromiseLike<Result>): Promise<Result> {
  if (typeof promise?.then !== "function") throw wrongType("promise", "a promise", promise);
  return NativePromise.resolve(promise);
}

export function createMoves(scheduler: Scheduler): Moves {
  const { machine, woken } = scheduler;

  /** A step that goes no further than so long from now. Zero leaves Bun's timers alone. */
  function stepWithin(duration: Duration): () => boolean {
    const ns = forwards(duration);
    const target = machine.openModel.elapsed + ns;
    return ns === 0n ? () => scheduler.fireNext(target) : () => scheduler.step(target);
  }

  /** A step to whatever is next. */
  function limitedStep(options: RunOptions, otherCause: string): () => boolean {
    const limit = checkLimit(checkOptions(options, ["limit"]));
    const { elapsed } = machine.openModel;
    const last = woken.count + limit;
    return () => {
      if (woken.count < last || scheduler.pending === 0) return scheduler.step();
      const seconds = Number(machine.model.elapsed - elapsed) / 1e9;
      throw outOfRange(
        `gave up after ${limit} wake-ups and ${seconds} s of fake time. Most likely an interval, ticks or a retry loop never stops${otherCause}; if it does stop, raise the limit`,
      );
    };
  }

  /** `run` stands still while time is being moved by hand. */
  async function driveByHand(step: () => boolean): Promise<void> {
    const release = scheduler.hold();
    await drive(scheduler, () => (step() ? "moved" : "done")).finally(release);
  }

  return {
    advance(duration) {
      // Bun calls a timer's callback on the spot, so an earlier wait's continuation cannot be left for later.
      const drains = (): void => void (scheduler.bridge.drivesTimers && woken.drain());
      for (const step = stepWithin(duration); step(); ) drains();
    },

    advanceAsync: async (duration) => driveByHand(stepWithin(duration)),
    runAll: async (options = {}) => driveByHand(limitedStep(options, "")),

    async advanceToNext() {
      machine.beginChange();
      let wakeUps: number | undefined;
      let arrival: bigint | undefined;
      await driveByHand(() => {
        wakeUps ??= woken.count;
        const moved = scheduler.step(arrival);
        if (woken.count > wakeUps) arrival ??= machine.model.elapsed;
        return moved;
      });
    },

    async run(promise, options = {}) {
      const awaited = checkPromise(promise);
      const step = limitedStep(
        options,
        ", while the promise waits for something else, such as real I/O that needs time.hold()",
      );
      let isSettled = false;
      const settled = awaited.finally(() => {
        isSettled = true;
        // So that a driver that is asleep ends.
        scheduler.callIdleDrivers();
      });
      const next = (): Progress => {
        if (isSettled || machine.closed) return "done";
        return (scheduler.isHeld ? scheduler.fireNext() : step()) ? "moved" : "idle";
      };
      return NativePromise.race([settled, drive(scheduler, next).then(() => settled)]);
    },

    hold(promise) {
      const held = checkPromise(promise);
      const release = scheduler.hold();
      held.then(release, release);
      return held;
    },
  };
}
