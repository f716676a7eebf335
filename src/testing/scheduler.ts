// Moves a model forwards, stopping at each alarm on the way.

import type { Alarm, ClockKey, OnWake, Watch } from "../kernel/contract.js";
import { invalidType } from "../kernel/errors.js";
import type { BunFakes } from "./bun-fakes.js";
import type { ClockModel } from "./model.js";

interface Armed {
  readonly kind: ClockKey;
  readonly deadline: bigint;
  readonly onWake: OnWake;
}

export class Scheduler {
  readonly #model: ClockModel;
  readonly #bun: BunFakes | undefined;
  readonly #armed = new Set<Armed>();
  readonly #stepWatchers = new Set<OnWake>();
  #closed = false;
  #hasWoken = false;

  constructor(model: ClockModel, bun: BunFakes | undefined) {
    this.#model = model;
    this.#bun = bun;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Whether a wait has been settled so recently that its continuation may not have run. */
  get hasWoken(): boolean {
    return this.#hasWoken;
  }

  /** The model, brought up to date: Bun's fake timers move time before they call back. */
  get model(): ClockModel {
    if (!this.#closed) this.#bun?.catchUp();
    return this.#model;
  }

  /** The same, for whoever is about to change it. */
  get openModel(): ClockModel {
    if (this.#closed) throw invalidType("this fake time has been restored; make a new one");
    return this.model;
  }

  createAlarm(kind: ClockKey, onWake: OnWake): Alarm {
    let current: Armed | undefined;
    const close = (): void => void (current && this.#armed.delete(current));
    const arm = (deadline: bigint): void => {
      close();
      current = { kind, deadline, onWake };
      this.#armed.add(current);
      if (this.model.read(kind) >= deadline) queueMicrotask(() => this.changed());
    };
    return { arm, close, keepAlive() {} };
  }

  watchSteps(onWake: OnWake): Watch {
    this.#stepWatchers.add(onWake);
    return { close: () => void this.#stepWatchers.delete(onWake), keepAlive() {} };
  }

  stepWall(delta: bigint): void {
    this.openModel.stepWall(delta);
    for (const onWake of this.#stepWatchers) this.#wake(onWake);
    this.changed();
  }

  /** Follows every change to the model: shows the new time to Bun, and wakes what is due, the most overdue first. */
  changed(): void {
    if (this.#closed) return;
    this.#bun?.showDate();
    const overdue = ({ kind, deadline }: Armed): bigint => this.#model.read(kind) - deadline;
    const due = [...this.#armed]
      .filter((alarm) => overdue(alarm) >= 0n)
      .sort((a, b) => Number(overdue(b) - overdue(a)));
    for (const alarm of due) if (this.#armed.delete(alarm)) this.#wake(alarm.onWake);
  }

  /** Moves to `target`, or to the first alarm or timer before it. True while there is further to go. */
  moveTowards(target: bigint): boolean {
    const model = this.openModel;
    let stop = target;
    for (const { kind, deadline } of this.#armed) {
      const due = model.whenReaches(kind, deadline);
      if (due < stop) stop = due;
    }
    // A blocking sleep inside a continuation can have carried time past the target already.
    const arrived = stop < model.elapsed || (this.#bun?.runTimersTowards(stop) ?? true);
    if (arrived && stop > model.elapsed) model.elapsed = stop;
    this.changed();
    return !this.#closed && (!arrived || model.elapsed < target);
  }

  close(): void {
    this.#closed = true;
    this.#armed.clear();
    this.#stepWatchers.clear();
  }

  #wake(onWake: OnWake): void {
    onWake();
    if (this.#hasWoken) return;
    this.#hasWoken = true;
    setImmediate(() => {
      this.#hasWoken = false;
    });
  }
}
