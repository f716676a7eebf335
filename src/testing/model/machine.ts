// The state of a fake kernel: its clocks, and who is waiting on them. It never decides that time moves.

import type { Alarm, ClockKey, OnWake, Watch } from "../../kernel/contract.js";
import { invalidType } from "../../kernel/errors.js";
import { type Due, FakeAlarms } from "./alarms.js";
import type { ClockModel } from "./clocks.js";

/** What a machine needs from whoever runs it. */
export interface Operator {
  /** Brings the clocks up to date, if something else keeps the same time and has moved. */
  catchUp(): void;
  /** Hears that the test itself is about to change the clocks. */
  onChange(): void;
  /** Hears that the clocks have changed. */
  showTime(): void;
  /** Hears that a wait has been set, and whether its time has come already. */
  onWait(isDue: boolean): void;
  /** Hears of a new wait or watch, with a way to ask later whether it still keeps the process alive. */
  track(keepsAlive: () => boolean): void;
  /** Runs the callback of something whose time has come. */
  wake(due: Pick<Due, "run">): void;
  /** Moves to this `elapsed` for a blocking sleep, which means without running anything on the way. */
  block(target: bigint): void;
}

export class Machine {
  readonly alarms: FakeAlarms;
  /** The clocks as they stand, without asking the operator to catch up. Most code wants `model`. */
  readonly clocks: ClockModel;
  closed = false;
  readonly #operator: Operator;
  readonly #stepWatchers = new Set<OnWake>();
  #made = 0;

  constructor(clocks: ClockModel, operator: Operator) {
    this.clocks = clocks;
    this.alarms = new FakeAlarms(clocks);
    this.#operator = operator;
  }

  /** The clocks, brought up to date. */
  get model(): ClockModel {
    if (!this.closed) this.#operator.catchUp();
    return this.clocks;
  }

  /** The same, for whoever is about to change them. It throws once the fake has ended. */
  get openModel(): ClockModel {
    this.beginChange();
    return this.model;
  }

  beginChange(): void {
    if (this.closed) throw invalidType("this fake time has been restored; make a new one");
    this.#operator.onChange();
  }

  /** Numbers each wait as it is set. Waits that fall due together run in this order. */
  takeOrder(isDue = false): number {
    this.#operator.onWait(isDue);
    return this.#made++;
  }

  createAlarm(kind: ClockKey, onWake: OnWake): Alarm {
    const { arm, close } = this.alarms.create(kind, onWake, (deadline) =>
      this.takeOrder(this.model.read(kind) >= deadline),
    );
    const watch = this.#watch(close);
    return { arm, keepAlive: watch.keepAlive, close: watch.close };
  }

  /** An alarm that is set for so many nanoseconds from now, on MONOTONIC. */
  after(ns: bigint, onWake: OnWake): Alarm {
    const alarm = this.createAlarm("monotonic", () => {
      alarm.close();
      onWake();
    });
    alarm.arm(this.model.read("monotonic") + ns);
    return alarm;
  }

  watchSteps(onWake: OnWake): Watch {
    this.#stepWatchers.add(onWake);
    return this.#watch(() => this.#stepWatchers.delete(onWake));
  }

  stepWall(delta: bigint): void {
    this.openModel.stepWall(delta);
    for (const onWake of this.#stepWatchers) this.#operator.wake({ run: onWake });
    this.changed();
  }

  /** To be called after a step, a suspend or an adjustment: it wakes the waits that this has made due. */
  changed(): void {
    this.#operator.showTime();
    for (let due = this.alarms.mostDue(); due; due = this.alarms.mostDue()) this.#operator.wake(due);
  }

  /** Moves forwards to this `elapsed`, and wakes nothing. */
  moveTo(elapsed: bigint): void {
    if (this.closed || elapsed <= this.clocks.elapsed) return;
    this.clocks.elapsed = elapsed;
    this.#operator.showTime();
  }

  /** A blocking sleep, until a clock reads `deadline`. */
  block(kind: ClockKey, deadline: bigint): void {
    this.#operator.block(this.openModel.whenReaches(kind, deadline));
  }

  close(): void {
    this.closed = true;
    this.alarms.clear();
    this.#stepWatchers.clear();
  }

  #watch(onClose: () => unknown): Watch {
    let isAlive = false;
    this.#operator.track(() => isAlive);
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
