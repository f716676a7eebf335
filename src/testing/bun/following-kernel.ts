// A kernel whose wall clocks read `Date`, and whose steady clocks and waits are a test runner's fake timers.

import { INT32_MAX } from "../../clock/arguments.js";
import { durationToNs } from "../../clock/units.js";
import type { Alarm, ClockKey, ClockRef, FakeKernel, Kernel, OnWake } from "../../kernel/contract.js";
import { refusal } from "../../kernel/errors.js";
import { isCpu, isNamed, isWall } from "../../kernel/kinds.js";
import { fromNs } from "../../kernel/timespec.js";
import { nextTurn } from "../../os/event-loop.js";
import { createPortableWaits } from "../../os/portable/waits.js";
import { keeperOf, platform } from "../../os/seam.js";
import { ceil, max, min } from "./built-ins.js";
import { type FakeTimers, readDateMs, runner } from "./runner-fakes.js";

/** The callbacks to call when a test has set the date: those of `clockSteps`, and those of waits for a date. */
export const stepWatchers = new Set<OnWake>();
export const dateWaits = new Set<() => void>();

const isSteady = (clock: ClockRef): boolean => isNamed(clock.kind) && !isWall(clock.kind) && !isCpu(clock.kind);

/** Fake timers count whole milliseconds, and a wait must not end early. */
const roundUpToMs = (ns: bigint): number => ceil(Number(ns) / 1e6);

/** `base` answers for every clock that is not faked. Without `timers` only the wall clocks are. */
export function createFollowingKernel(base: Kernel | FakeKernel, timers?: FakeTimers): FakeKernel {
  const follows = (clock: ClockRef): boolean => isWall(clock.kind) || (timers !== undefined && isSteady(clock));
  const readDate = (): bigint => durationToNs("the date", readDateMs());
  const read = (clock: ClockRef): bigint =>
    timers && !isWall(clock.kind) ? timers.read(clock.kind as ClockKey) : readDate();
  const gettime: Kernel["gettime"] = (clock, out) =>
    void (follows(clock) ? fromNs(read(clock), out) : base.gettime(clock, out));
  const wallStart = readDate();
  // A blocking wait moves the fake timers, or it would never end.
  const advance = (ns: bigint): void => void runner().advanceTimersByTime(roundUpToMs(ns));
  const waits = createPortableWaits({ ...platform, gettime }, advance);
  const { nanosleep, block } = timers ? waits : base;
  const baseFake = "origin" in base ? base : undefined;

  function createAlarm(clock: ClockRef, onWake: OnWake): Alarm {
    let deadline: bigint | undefined;
    let cancel: (() => void) | undefined;
    // The date can have been set back meanwhile.
    const check = (): void => void (deadline !== undefined && (read(clock) < deadline ? arm() : onWake()));
    // Without fake timers the date is polled, by an alarm that sets no timer for a later test to find.
    const poll = timers ? undefined : waits.createAlarm(clock, check);

    function arm(to = deadline ?? 0n): void {
      const ms = roundUpToMs(to - read(clock));
      deadline = to;
      if (isWall(clock.kind)) dateWaits.add(arm);
      poll?.arm(to);
      cancel?.();
      cancel = timers?.set(check, max(0, min(ms, INT32_MAX)));
      // What is due already needs no advance.
      if (ms <= 0) nextTurn(check);
    }
    function close(): void {
      deadline = undefined;
      dateWaits.delete(arm);
      poll?.close();
      cancel?.();
    }
    return { arm, keepAlive: (alive) => poll?.keepAlive(alive), close };
  }

  const kernel: FakeKernel = {
    frozen: true,
    whyMissing: "the date or the timers are faked, and followFakeTimers is on",
    gettime,
    getres: (clock, out) => (follows(clock) ? void fromNs(1n, out) : base.getres(clock, out)),
    nanosleep,
    block(clock, deadline) {
      if (timers || !isWall(clock.kind)) return block(clock, deadline);
      const why = "the date has been set and stands still, so this wait would never end; switch fake timers on too";
      throw refusal("ENOTSUP", "clock_nanosleep", clock.name, why);
    },
    createAlarm: (clock, onWake) => (follows(clock) ? createAlarm(clock, onWake) : base.createAlarm(clock, onWake)),
    watchSteps(_wallClock, onWake) {
      stepWatchers.add(onWake);
      return { keepAlive() {}, close: () => void stepWatchers.delete(onWake) };
    },
    origin: (clock) => (timers && !isWall(clock.kind) ? timers.read(clock.kind as ClockKey, 0n) : wallStart),
    fakeFor: (clock) => (follows(clock) ? kernel : keeperOf(baseFake, clock)),
  };
  return kernel;
}
