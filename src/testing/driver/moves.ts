// The ways of moving a fake forwards.

import { checkInteger, checkOptions, wrongType } from "../../clock/arguments.js";
import { type Duration, durationToNs } from "../../clock/units.js";
import { outOfRange } from "../../kernel/errors.js";
import { NativePromise } from "../../os/event-loop.js";
import { DEFAULT_PATIENCE_MS } from "./budgets.js";
import { afterYields, drive, type Progress } from "./driver.js";
import { IdleRule } from "./idle-rule.js";
import type { Scheduler } from "./scheduler.js";

/** Options of `run`. `runAll` takes only `limit`. */
export interface RunOptions {
  /** How many wake-ups it may take before it gives up with a `RangeError`. Default 100,000. */
  limit?: number | undefined;
  /** The most real time that one piece of real work may keep time from jumping. Default 500 ms; 0 waits for none. */
  patience?: Duration | undefined;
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
  readonly runAll: (options?: Pick<RunOptions, "limit">) => Promise<void>;
  /**
   * Jumps to the next wait whenever the process has nothing left to do, until the promise settles, and gives its
   * result.
   */
  readonly run: <Result>(promise: PromiseLike<Result>, options?: RunOptions) => Promise<Result>;
  /**
   * Keeps `run` from jumping while this is pending, for real work that takes longer than `patience`. Gives its result.
   */
  readonly hold: <Result>(promise: PromiseLike<Result>) => Promise<Result>;
}

const DEFAULT_LIMIT = 100_000;

export function forwards(duration: Duration): bigint {
  const ns = durationToNs("duration", duration);
  if (duration < 0) throw outOfRange(`duration must not be negative, got ${duration}; setRealtime steps back`);
  return ns;
}

export function checkRunOptions(options: RunOptions): { limit: number; patienceMs: number } {
  const { limit = DEFAULT_LIMIT, patience = DEFAULT_PATIENCE_MS } = options;
  if (limit !== Infinity) checkInteger("limit", limit, 1, Number.MAX_SAFE_INTEGER);
  const patienceMs = Number(durationToNs("patience", patience)) / 1e6;
  if (patience < 0) throw outOfRange(`patience must not be negative, got ${patience}`);
  return { limit, patienceMs };
}

function checkPromise<Result>(promise: PromiseLike<Result>): Promise<Result> {
  if (typeof promise?.then !== "function") throw wrongType("promise", "a promise", promise);
  return new NativePromise((resolve) => resolve(promise));
}

export function createMoves(scheduler: Scheduler): Moves {
  const { machine, woken } = scheduler;
  /** The calls of `run` that are under way. Only the latest moves time, so that its options are the ones that count. */
  let runs: IdleRule[] = [];

  /** Makes a step that stops once `duration` from now has passed. With zero, it fires none of Bun's timers. */
  function stepWithin(duration: Duration, step: "step" | "move"): () => boolean {
    const ns = forwards(duration);
    machine.beginChange();
    const target = machine.clocks.elapsed + ns;
    return ns === 0n ? () => scheduler.fireNext(target) : () => scheduler[step](target);
  }

  /** The scheduler's step, which throws once it has made `limit` wake-ups and there are more to come. */
  function limitedStep(limit: number, otherCause = ""): (target?: bigint) => boolean {
    machine.beginChange();
    const { elapsed } = machine.clocks;
    const last = woken.count + limit;
    return (target) => {
      if (woken.count < last || scheduler.pending === 0) return scheduler.step(target);
      // The real work that is being waited for may yet settle the promise.
      if (target !== undefined) return false;
      const seconds = Number(machine.clocks.elapsed - elapsed) / 1e9;
      throw outOfRange(
        `gave up after ${limit} wake-ups and ${seconds} s of fake time. Most likely an interval, ticks or a retry loop never stops${otherCause}; if it does stop, raise the limit`,
      );
    };
  }

  async function driveByHand(step: () => boolean): Promise<void> {
    scheduler.pauses++;
    const next = afterYields(scheduler, DEFAULT_PATIENCE_MS, () => (step() ? "moved" : "done"));
    await drive(scheduler, next).finally(() => scheduler.pauses--);
  }

  return {
    advance(duration) {
      // Bun calls a timer's callback on the spot. The code after an earlier `await` must come first, so it is run here
      // too.
      const { drivesTimers } = scheduler.bridge;
      for (const step = stepWithin(duration, drivesTimers ? "step" : "move"); step(); )
        if (drivesTimers && woken.hasMicrotasks) woken.drain();
    },

    advanceAsync: async (duration) => driveByHand(stepWithin(duration, "step")),
    runAll: async (options = {}) => driveByHand(limitedStep(checkRunOptions(checkOptions(options, ["limit"])).limit)),

    async advanceToNext() {
      machine.beginChange();
      let wakeUps: number | undefined;
      let arrival: bigint | undefined;
      await driveByHand(() => {
        wakeUps ??= woken.count;
        const moved = scheduler.step(arrival);
        if (woken.count > wakeUps) arrival ??= machine.clocks.elapsed;
        return moved;
      });
    },

    async run(promise, options = {}) {
      const awaited = checkPromise(promise);
      const { limit, patienceMs } = checkRunOptions(checkOptions(options, ["limit", "patience"]));
      const step = limitedStep(
        limit,
        ", while the promise waits for something else, such as slow real work that needs time.hold()",
      );
      const rule = new IdleRule(scheduler, patienceMs, step);
      runs.push(rule);
      const stopWatching = scheduler.watchRealWork();
      const end = (): void => {
        runs = runs.filter((other) => other !== rule);
        stopWatching();
      };
      const next = (): Progress => {
        if (machine.closed || !runs.includes(rule)) return "done";
        const progress = runs.at(-1) === rule && scheduler.pauses === 0 ? rule.next() : "idle";
        if (progress === "idle") machine.listener.onIdle?.();
        return progress;
      };
      const settled = awaited.finally(end);
      return new NativePromise((resolve, reject) => {
        settled.then(resolve, reject);
        drive(scheduler, afterYields(scheduler, patienceMs, next))
          .finally(end)
          .catch(reject);
      });
    },

    hold(promise) {
      const held = checkPromise(promise);
      const release = (): void => void scheduler.holds--;
      scheduler.holds++;
      held.then(release, release);
      return held;
    },
  };
}
