// A kernel that reads the runtime's clocks and sets its timers, so that whatever fakes those fakes our clocks too.

import { INT32_MAX } from "../../clock/arguments.js";
import type { Alarm, ClockRef, FakeKernel, Kernel, OnWake, Watch } from "../../kernel/contract.js";
import { isNamed, isUtc } from "../../kernel/kinds.js";
import { NS_PER_MS } from "../../kernel/nanoseconds.js";
import { readNs } from "../../kernel/read-ns.js";
import { fromNs } from "../../kernel/timespec.js";
import { createPortableWaits } from "../../os/portable/waits.js";
import { platform } from "../../os/seam.js";

/** What is needed while fake timers are on, and not only a fake date. */
export interface FakeTimers {
  /** What a steady clock read when they were switched on. */
  startOf(clock: ClockRef): bigint;
  /** How far their clock has moved since. */
  elapsedNs(): bigint;
  advance(ms: number): void;
}

/** The callbacks to call when a test has set the date. */
export const stepWatchers = new Set<OnWake>();

const isWall = ({ kind }: ClockRef): boolean => isUtc(kind) || kind === "tai";
const isSteady = (clock: ClockRef): boolean => isNamed(clock.kind) && !isWall(clock) && !/Cpu$/.test(clock.kind);

/** Fake timers count whole milliseconds, and a wait must not end early. */
const roundUpToMs = (ns: bigint): number => Math.ceil(Number(ns) / 1e6);

function watchSteps(onWake: OnWake): Watch {
  stepWatchers.add(onWake);
  return { keepAlive() {}, close: () => void stepWatchers.delete(onWake) };
}

function createAlarm(clocks: Pick<Kernel, "gettime">, clock: ClockRef, onWake: OnWake): Alarm {
  let timer: NodeJS.Timeout | undefined;
  let deadline: bigint | undefined;
  let isAlive = false;
  const leftMs = (): number => (deadline === undefined ? Infinity : roundUpToMs(deadline - readNs(clocks, clock)));

  function set(): void {
    clearTimeout(timer);
    const ms = leftMs();
    if (ms === Infinity) return;
    // The date can have been set back meanwhile. A steady clock is not read again, because `toFake` can leave it real.
    const isDue = (): boolean => (ms <= INT32_MAX && !isWall(clock)) || leftMs() <= 0;
    timer = setTimeout(() => (isDue() ? onWake() : set()), Math.max(0, Math.min(ms, INT32_MAX)));
    if (!isAlive) timer.unref?.();
  }

  const steps = isWall(clock) ? watchSteps(set) : undefined;
  return {
    arm(to) {
      deadline = to;
      set();
    },
    keepAlive(alive) {
      isAlive = alive;
      timer?.[alive ? "ref" : "unref"]?.();
    },
    close() {
      clearTimeout(timer);
      steps?.close();
    },
  };
}

/** `base` answers for every clock that is not faked. Without `timers` only the wall clocks are. */
export function createFollowingKernel(base: Kernel | FakeKernel, timers?: FakeTimers): FakeKernel {
  const follows = (clock: ClockRef): boolean => isWall(clock) || (timers !== undefined && isSteady(clock));
  const read = (clock: ClockRef): bigint =>
    timers && !isWall(clock) ? timers.startOf(clock) + timers.elapsedNs() : BigInt(Date.now()) * NS_PER_MS;
  const gettime: Kernel["gettime"] = (clock, out) =>
    void (follows(clock) ? fromNs(read(clock), out) : base.gettime(clock, out));
  const wallStart = BigInt(Date.now()) * NS_PER_MS;
  // A blocking wait moves the fake timers, or it would never end.
  const waits = timers ? createPortableWaits({ ...platform, gettime }, (ns) => timers.advance(roundUpToMs(ns))) : base;
  const baseFake = "origin" in base ? base : undefined;

  const kernel: FakeKernel = {
    frozen: timers !== undefined || base.frozen,
    whyMissing: "the date or the timers are faked, and followFakeTimers is on",
    gettime,
    getres: (clock, out) => (follows(clock) ? void fromNs(1n, out) : base.getres(clock, out)),
    nanosleep: waits.nanosleep,
    block: waits.block,
    createAlarm: (clock, onWake) =>
      follows(clock) ? createAlarm({ gettime }, clock, onWake) : base.createAlarm(clock, onWake),
    watchSteps: (_wallClock, onWake) => watchSteps(onWake),
    origin: (clock) => (timers && !isWall(clock) ? timers.startOf(clock) : wallStart),
    fakeFor: (clock) => (follows(clock) ? kernel : baseFake),
  };
  return kernel;
}
