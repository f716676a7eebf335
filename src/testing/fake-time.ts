// The one fake that takes over the named clocks, in every installed copy of the library.

import { beforeEach, onTestFinished } from "bun:test";
import { checkBoolean, checkOptions, wrongType } from "../clock/arguments.js";
import { outOfRange, refusal } from "../kernel/errors.js";
import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { NativePromise } from "../os/event-loop.js";
import { activeKernel, fake, setFake } from "../os/seam.js";
import { showBackground, testsOwnFake } from "./background.js";
import { noteExpectedPromises } from "./bun/expectations.js";
import { IS_BUN_1_4, tryHook } from "./bun/originals.js";
import { Patches } from "./bun/patches.js";
import { startsOf } from "./bun/starts.js";
import { checkTimeZone, enterTimeZone } from "./bun/time-zone.js";
import { Origins } from "./call-site.js";
import { buildFakeTime, type CreateFakeTimeOptions, createModel, type FakeTime } from "./create-fake-time.js";
import { stuckMs } from "./driver/budgets.js";
import { ClockPolls } from "./driver/clock-polls.js";
import { checkRunOptions, type RunOptions } from "./driver/moves.js";
import { RealPace } from "./driver/real-pace.js";
import { Scheduler } from "./driver/scheduler.js";
import { FakeTimersForTest } from "./fake-timers-for-test.js";
import { preloaded } from "./step-aside.js";

/** Options of `fakeTime`. */
export interface FakeTimeOptions extends CreateFakeTimeOptions {
  /** Whether `Date` follows the fake wall clock. Default true. */
  date?: boolean | undefined;
  /** Whether `jest.useFakeTimers()` is driven too, so that `setTimeout` follows the fake. Default true. */
  timers?: boolean | undefined;
  /** The zone of `Date`, `Intl`, `Temporal.Now` and `"local"` until the fake ends, such as "Asia/Tokyo". */
  timeZone?: string | undefined;
}

/** Options of `withFakeTime`. */
export interface WithFakeTimeOptions extends FakeTimeOptions, RunOptions {
  /** Reject if a wait that keeps the process alive is still pending at the end. Default false. */
  strict?: boolean | undefined;
}

const OPTIONS = ["now", "tick", "date", "timers", "timeZone"] as const;

interface Installed {
  readonly time: FakeTime;
  readonly scheduler: Scheduler;
  /** Replaced functions, which are put back when the fake ends. */
  readonly patches: Patches;
}

function install(options: FakeTimeOptions, origins: Origins, runsByItself: boolean): Installed {
  const { date = true, timers = true, timeZone } = options;
  const wanted = {
    date: checkBoolean("date", date),
    timers: checkBoolean("timers", timers),
    runsByItself,
    keepsDate: options.now === undefined,
  };
  const zone = timeZone === undefined ? undefined : checkTimeZone(timeZone);
  // `activeKernel` also ends a fake that is left over from another file. The preload's clocks count as the real ones.
  const model = createModel(options, startsOf(activeKernel(), NS_PER_MS));
  if (date && !IS_BUN_1_4 && model.read("realtime") < 0n)
    throw outOfRange("before Bun 1.4, `Date` cannot be faked to before 1970; upgrade Bun, or pass `date: false`");
  const comeBack = preloaded.stepAside?.();
  const other = testsOwnFake();
  if (other) {
    comeBack?.();
    const remedy =
      "end it with its restore() or with restoreTime(), or use createFakeTime, which concurrent tests need";
    throw refusal(
      "EBUSY",
      "fakeTime",
      "every clock",
      `fake time is already installed, made at ${other.madeAt}; ${remedy}`,
    );
  }
  const scheduler = new Scheduler(model);
  scheduler.machine.track = (keepsAlive) => origins.track(keepsAlive);
  const patches = new Patches();
  const leaveZone = zone === undefined ? undefined : enterTimeZone(patches, zone);
  const bun = new FakeTimersForTest(scheduler, wanted);
  // The watch starts with the fake and not with its first run, because in `time.run(fetch(url))` the work starts first.
  scheduler.watchRealWork();
  // Under `bun test` this is the file that is running.
  let file = Bun.main;
  // A fake that was made neither from that file nor in a test is a preload's, which is meant for every file.
  const belongsToFile = origins.isFrom(file) || tryHook(onTestFinished, () => {});

  const { time, kernel } = buildFakeTime(scheduler, () => {
    setFake(undefined);
    patches.undo();
    leaveZone?.();
    if (belongsToFile && Bun.main !== file) bun.abandon();
    else bun.restore();
    comeBack?.();
    showBackground();
  });

  /** Bun 1.5 resets its own fakes between files, which would leave `Date` and the clocks years apart. */
  function expire(): void {
    if (Bun.main === file || scheduler.machine.closed) return;
    if (belongsToFile) time.restore();
    else {
      file = Bun.main;
      bun.switchOn();
    }
  }

  if (!belongsToFile) tryHook(beforeEach, expire);
  setFake({
    ...kernel,
    get madeAt() {
      return origins.madeAt;
    },
    restore: time.restore,
    expire,
  });
  return { time, scheduler, patches };
}

/**
 * Takes over the clocks and new timers of this thread, until it is disposed or restored. Time begins where it stands,
 * and stays there until you move it.
 *
 * @throws `TypeError` or `RangeError` for a bad option, and `ClockError` with `EBUSY` if a fake is installed already.
 * @example
 * ```ts
 * import { expect, test } from "bun:test";
 * import { boottime, stopwatch } from "bun-clock";
 * import { fakeTime } from "bun-clock/testing";
 *
 * test("boottime counts a suspend", () => {
 *   using time = fakeTime();
 *   const watch = stopwatch(boottime);
 *   time.suspend(60_000);
 *   expect(watch.elapsedMs()).toBe(60_000);
 * });
 * ```
 */
export function fakeTime(options: FakeTimeOptions = {}): FakeTime {
  return install(checkOptions(options, OPTIONS, "fakeTime(options)"), new Origins(false), false).time;
}

/** Ends the installed fake, if there is one. It fits `afterEach`. */
export function restoreTime(): void {
  fake?.restore();
}

/**
 * Runs `body` under a fake whose time jumps whenever the process has nothing left to do. Real time is restored however
 * the test ends.
 *
 * @throws Rejects with what `body` throws; with `TypeError` or `RangeError` for a bad option; with `RangeError` past
 * `limit`; and with `ClockError`: `EBUSY` if a fake is installed already or `strict` finds a wait left, `ETIMEDOUT` if
 * a `hold` cannot end.
 * @example
 * ```ts
 * import { expect, test } from "bun:test";
 * import { withFakeTime } from "bun-clock/testing";
 *
 * test("a minute passes at once", () =>
 *   withFakeTime(async () => {
 *     const start = Date.now();
 *     await Bun.sleep(60_000);
 *     expect(Date.now() - start).toBe(60_000);
 *   }));
 * ```
 */
export async function withFakeTime<Result>(
  body: (time: FakeTime) => Result | PromiseLike<Result>,
  options: WithFakeTimeOptions = {},
): Promise<Result> {
  if (typeof body !== "function") throw wrongType("body", "a function", body);
  checkOptions(options, [...OPTIONS, "strict", "limit", "patience"], "withFakeTime(body, options)");
  const { strict = false, limit, patience } = options;
  const { patienceMs } = checkRunOptions(options);
  const origins = new Origins(checkBoolean("strict", strict));
  const { time, scheduler, patches } = install(options, origins, true);
  scheduler.machine.listener = new ClockPolls(scheduler, new RealPace(scheduler, NS_PER_MS), stuckMs(patienceMs));
  const settleExpected = noteExpectedPromises(patches);
  async function runBody(): Promise<Result> {
    const result = await body(time);
    await settleExpected();
    return result;
  }
  let hasTestEnded = false;
  tryHook(onTestFinished, () => {
    hasTestEnded = true;
    time.restore();
  });

  try {
    let start = (): void => {};
    const outcome = new NativePromise<Result>((resolve) => {
      start = () => resolve(runBody());
    });
    // The run starts before the body, because the body can block until time has moved, as `expect().rejects` does
    // before Bun 1.5.
    const running = time.run(outcome, { limit, patience });
    scheduler.woken.call(start);
    const result = await running;
    const { leftovers } = origins;
    if (leftovers.length === 0) return result;
    const sites = [...new Set(leftovers)].join("; ");
    throw refusal(
      "EBUSY",
      "withFakeTime",
      "every clock",
      `waits that would keep the process alive are still pending (${leftovers.length}), made at ${sites}`,
    );
  } catch (error) {
    // If the test has timed out, a rejection now would fail whichever test is running. So this never settles.
    if (hasTestEnded) await new NativePromise(() => {});
    throw error;
  } finally {
    time.restore();
  }
}
