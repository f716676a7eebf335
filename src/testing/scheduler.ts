// One queue of the library's waits and Bun's fake timers, and the steps that move a model through it.

import { drainMicrotasks } from "bun:jsc";
import type { Alarm, ClockKey, OnWake, Watch } from "../kernel/contract.js";
import { invalidType } from "../kernel/errors.js";
import { nextTurn } from "../os/event-loop.js";
import { type Due, FakeAlarms, isMoreDue } from "./alarms.js";
import { BunFakes, type BunFakesOptions } from "./bun-fakes.js";
import type { Origins } from "./call-site.js";
import type { ClockModel } from "./model.js";

export class Scheduler {
  readonly bun: BunFakes | undefined;
  /** How many waits and timers have been woken. */
  wakeUps = 0;
  /** Above zero in a turn of the event loop, it shows that the code under test is blocked in a nested one. */
  userCodeDepth = 0;
  readonly #model: ClockModel;
  readonly #alarms: FakeAlarms;
  readonly #stepWatchers = new Set<OnWake>();
  readonly #origins: Origins | undefined;
  readonly #idleDrivers = new Set<() => void>();
  #holds = 0;
  #made = 0;
  #closed = false;
  /** Who is moving Bun's clock: ourselves, a blocking sleep, or, when undefined, somebody else. */
  #mover: "step" | "block" | undefined;
  /** Whether something has been woken whose continuation may not have run. */
  #hasWoken = false;
  #isFlushDue = false;
  /** Kept until Bun returns, because before 1.5 it reports what a callback throws instead of passing it on. */
  #thrown: { error: unknown } | undefined;

  constructor(model: ClockModel, bun?: BunFakesOptions, origins?: Origins) {
    this.#model = model;
    this.#alarms = new FakeAlarms(model);
    this.#origins = origins;
    this.bun =
      bun &&
      new BunFakes(model, bun, {
        now: () => this.model.read("monotonic"),
        takeOrder: () => this.#takeOrder(),
        fire: (order, callback) => this.#fireTimer(order, callback),
        track: (keepsAlive) => this.#origins?.track(keepsAlive),
      });
  }

  get closed(): boolean {
    return this.#closed;
  }

  get pending(): number {
    return this.#closed ? 0 : this.#alarms.size + (this.bun?.pending ?? 0);
  }

  /** The model, brought up to date: Bun's fake timers move time before they call back. */
  get model(): ClockModel {
    if (!this.#closed) this.bun?.catchUp();
    return this.#model;
  }

  /** The same, for whoever is about to change it. */
  get openModel(): ClockModel {
    this.checkOpen();
    return this.model;
  }

  checkOpen(): void {
    if (this.#closed) throw invalidType("this fake time has been restored; make a new one");
  }

  get isHeld(): boolean {
    return this.#holds > 0;
  }

  /** `run` does not jump until the function that this returns is called. */
  hold(): () => void {
    this.#holds++;
    return () => {
      this.#holds--;
      this.callIdleDrivers();
    };
  }

  /** Calls back once, when a wait is next made or a hold ends. */
  onWork(callback: () => void): void {
    this.#idleDrivers.add(callback);
  }

  createAlarm(kind: ClockKey, onWake: OnWake): Alarm {
    const { arm, close } = this.#alarms.create(kind, onWake, (deadline) => {
      if (this.model.read(kind) >= deadline) this.#flushSoon();
      return this.#takeOrder();
    });
    const watch = this.#watch(close);
    return { arm, keepAlive: watch.keepAlive, close: watch.close };
  }

  watchSteps(onWake: OnWake): Watch {
    this.#stepWatchers.add(onWake);
    return this.#watch(() => this.#stepWatchers.delete(onWake));
  }

  stepWall(delta: bigint): void {
    this.openModel.stepWall(delta);
    this.#hasWoken ||= this.#stepWatchers.size > 0;
    for (const onWake of this.#stepWatchers) onWake();
    this.changed();
  }

  /** Follows a change to the model other than a move: shows the new time to Bun, and wakes our waits that are due. */
  changed(): void {
    this.bun?.showDate();
    for (let due = this.#alarms.mostDue(); due; due = this.#alarms.mostDue()) this.#run(due);
  }

  /** Runs the one wait that is most overdue, if it was due by `elapsed`, which a blocking sleep can have passed. */
  fireNext(elapsed?: bigint): boolean {
    const now = this.model.elapsed;
    const ours = this.#alarms.mostDue();
    const heldBack = this.#closed ? undefined : this.bun?.hooks.mostDue();
    const due = heldBack && isMoreDue(heldBack, ours) ? heldBack : ours;
    if (!due || (elapsed !== undefined && due.overdue < now - elapsed)) return false;
    this.#run(due);
    return true;
  }

  /** Fires what is next, or else moves towards `target` as far as the next wait. False when there is nothing to do. */
  step(target?: bigint): boolean {
    if (this.#closed) return false;
    if (this.fireNext(target)) return true;
    const next = this.#alarms.nextAt();
    const stop = next !== undefined && (target === undefined || next < target) ? next : target;
    const model = this.#model;
    if (stop === undefined ? this.pending === 0 : stop < model.elapsed) return false;
    const [before, wakeUps] = [model.elapsed, this.wakeUps];
    if (this.bun?.drivesTimers && !this.#stepTimers(stop)) return true;
    if (stop !== undefined) this.#moveTo(stop);
    // At once, unless a timer has run on the way, whose continuation comes first.
    if (stop === next && this.wakeUps === wakeUps) this.fireNext(target);
    return model.elapsed > before || this.wakeUps > wakeUps;
  }

  /** As in real time, what falls due during a blocking sleep runs only once the sleeper has yielded. */
  block(target: bigint): void {
    const goal = this.openModel.read("monotonic", target);
    if (this.bun?.drivesTimers) this.#moving("block", () => this.bun?.timers.passThrough(goal));
    this.#moveTo(target);
    this.#flushSoon();
  }

  /** Runs the continuations of what has been woken. */
  drain(): void {
    this.#hasWoken = false;
    this.callUserCode(drainMicrotasks);
  }

  callUserCode(call: () => void): void {
    this.userCodeDepth++;
    try {
      call();
    } finally {
      this.userCodeDepth--;
    }
  }

  close(): void {
    // Code that has just been woken runs now, or it would carry on in real time during the next test.
    if (this.bun && this.#hasWoken) this.drain();
    this.#closed = true;
    this.#alarms.clear();
    this.#stepWatchers.clear();
  }

  #takeOrder(): number {
    this.callIdleDrivers();
    return this.#made++;
  }

  callIdleDrivers(): void {
    if (this.#idleDrivers.size === 0) return;
    for (const callback of this.#idleDrivers) callback();
    this.#idleDrivers.clear();
  }

  #stepTimers(stop: bigint | undefined): boolean {
    const { timers, hooks } = this.bun as BunFakes;
    const goal = stop === undefined ? undefined : this.#model.read("monotonic", stop);
    const { wakeUps } = this;
    const arrived = this.#moving("step", () =>
      timers.stepTowards(goal, hooks.nextWithinMs, () => this.wakeUps > wakeUps),
    );
    // With no goal it has fired something, perhaps a timer that was made past our hooks.
    if (goal === undefined && this.wakeUps === wakeUps) this.wakeUps++;
    // On arrival the caller sets the exact place, which under a slew is not the first one that reads the same.
    if (!arrived && !this.#closed) this.bun?.catchUp();
    const thrown = this.#thrown;
    this.#thrown = undefined;
    if (thrown) throw thrown.error;
    return arrived;
  }

  #fireTimer(order: number, callback: () => void): boolean {
    if (this.#mover === "block") return false;
    const isOurStep = this.#mover === "step";
    this.#moving(undefined, () => {
      if (isOurStep) this.#runWhatComesBefore(order);
      else if (!this.#closed) this.bun?.catchUp();
      if (isOurStep) this.#runCatching(callback);
      else this.#run({ run: callback });
      if (isOurStep && this.bun?.timers.isPassingThrough) this.drain();
    });
    return true;
  }

  #runCatching(run: () => void): void {
    try {
      this.#run({ run });
    } catch (error) {
      this.#thrown ??= { error };
    }
  }

  #runWhatComesBefore(order: number): void {
    for (;;) {
      if (this.#hasWoken) this.drain();
      if (!this.#closed) this.bun?.catchUp();
      const due = this.#alarms.mostDue();
      if (!due || (due.overdue === 0n && due.order > order)) return;
      this.#run(due);
    }
  }

  #moving<Result>(mover: "step" | "block" | undefined, move: () => Result): Result {
    const outer = this.#mover;
    this.#mover = mover;
    try {
      return move();
    } finally {
      this.#mover = outer;
    }
  }

  #moveTo(elapsed: bigint): void {
    if (this.#closed || elapsed <= this.#model.elapsed) return;
    this.#model.elapsed = elapsed;
    this.bun?.showDate();
  }

  #run(due: Pick<Due, "run">): void {
    this.wakeUps++;
    this.#hasWoken = true;
    due.run();
  }

  /** What is due already runs in the next turn of the event loop, whether or not anybody moves time. */
  #flushSoon(): void {
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    nextTurn(() => {
      this.#isFlushDue = false;
      for (const { elapsed } = this.model; this.fireNext(elapsed); ) this.drain();
    });
  }

  #watch(onClose: () => unknown): Watch {
    let isAlive = false;
    this.#origins?.track(() => isAlive);
    return {
      keepAlive(alive) {
        isAlive = alive;
      },
      close() {
        isAlive = false;
        onClose();
      },
    };
  }
}
