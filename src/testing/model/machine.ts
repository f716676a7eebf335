// This folder is a kernel made of arithmetic. It knows nothing of Bun, and never decides that time moves.
//
//   clocks.ts  what each clock reads, given the time that has passed and each step, slew and suspend
//   alarms.ts  the pending waits
//   kernel.ts  the system calls, refusing what Linux refuses. ntp.ts has `clock_adjtime`
//
// This file's `Machine` is one fake computer: its clocks together with the waits on them.

import type { Alarm, ClockKey, OnWake, Watch } from "../../kernel/contract.js";
import { invalidType } from "../../kernel/errors.js";
import { type Due, FakeAlarms } from "./alarms.js";
import type { ClockModel } from "./clocks.js";

/**
 * Callbacks for what the program does with the fake clocks. Time that runs by itself needs them: fast-forward to add
 * the real time that has passed before each read, and exact time to notice a loop that polls a clock.
 */
export interface Listener {
  /** The program is about to read a clock. */
  onRead?(): void;
  /** A timer is about to be set. */
  beforeTimer?(): void;
  /** A wait or a timer has been set. */
  onWait?(): void;
  /** Time has passed a wait's deadline. A listener that has this method must see to it that the wait is fired. */
  onDue?(): void;
  /** The test is about to move or change the clocks itself. */
  onChange?(): void;
  /** `time.run` has found nothing to do, and is waiting for real work or a real event. */
  onIdle?(): void;
  /** A blocking sleep is about to take time to this `elapsed`. */
  onBlock?(target: bigint): void;
}

/** What a machine needs from its scheduler, which ties it to Bun. */
export interface MachineHost {
  readonly bridge: {
    /** Brings the machine's clocks level with Bun's fake clock, which `jest.advanceTimersByTime` can have moved. */
    readBunsClock(): void;
    /** Makes `Date` show the machine's time. */
    showDate(): void;
  };
  /** Is told just before a new wait or timer gets its sequence number. */
  readonly peerTimeouts: { listen(): void } | undefined;
  /** Runs the callback of something whose time has come. */
  readonly woken: { run(due: Pick<Due, "run">): void };
  /** Fires the waits that are due, once the present code has yielded. */
  fireDueSoon(): void;
  /** Moves to this `elapsed` without running anything on the way. */
  passTo(target: bigint): void;
}

export class Machine {
  readonly alarms: FakeAlarms;
  /** The clocks as they stood at the last `read` or move. A test can since have called `jest.advanceTimersByTime`. */
  readonly clocks: ClockModel;
  listener: Listener = {};
  closed = false;
  /**
   * How many waits and timers have been set. Each has its number, and those that fall due together run in that order.
   */
  waitsMade = 0;
  /** Called for each new wait, with a function that says whether it still keeps the process alive. `strict` uses that. */
  track: (keepsAlive: () => boolean) => void = () => {};
  readonly #host: MachineHost;
  readonly #stepWatchers = new Set<OnWake>();

  constructor(clocks: ClockModel, host: MachineHost) {
    this.clocks = clocks;
    this.alarms = new FakeAlarms(clocks);
    this.#host = host;
  }

  /** What a clock reads now. */
  read(kind: ClockKey): bigint {
    this.#host.bridge.readBunsClock();
    return this.clocks.read(kind);
  }

  /** Like `read`, for a reading that the program under test asks for. The listener may let time pass first. */
  readForProgram(kind: ClockKey): bigint {
    this.listener.onRead?.();
    return this.read(kind);
  }

  /** To be called before `clocks` is changed for the test. It throws once the fake has ended. */
  beginChange(): void {
    if (this.closed) throw invalidType("this fake time has been restored; make a new one");
    this.listener.onChange?.();
    this.#host.bridge.readBunsClock();
  }

  numberWait(): number {
    this.#host.peerTimeouts?.listen();
    return this.waitsMade++;
  }

  createAlarm(kind: ClockKey, onWake: OnWake): Alarm {
    let cancel = (): void => {};
    const { keepAlive, close } = this.#watch(() => cancel());
    const arm = (deadline: bigint): void => {
      cancel();
      const length = deadline - this.read(kind);
      cancel = this.alarms.add(kind, { deadline, length, order: this.numberWait(), repeats: false, onWake });
      if (length <= 0n) this.#host.fireDueSoon();
      this.listener.onWait?.();
    };
    return { arm, keepAlive, close };
  }

  /** Sets a wait for so many nanoseconds from now, on MONOTONIC. Gives the function that cancels it. */
  after(length: bigint, repeats: boolean, onWake: () => void): () => void {
    this.listener.beforeTimer?.();
    const deadline = this.read("monotonic") + length;
    const cancel = this.alarms.add("monotonic", { deadline, length, order: this.numberWait(), repeats, onWake });
    this.listener.onWait?.();
    return cancel;
  }

  watchSteps(onWake: OnWake): Watch {
    this.#stepWatchers.add(onWake);
    return this.#watch(() => this.#stepWatchers.delete(onWake));
  }

  stepWall(delta: bigint): void {
    this.beginChange();
    this.clocks.stepWall(delta);
    for (const onWake of this.#stepWatchers) this.#host.woken.run({ run: onWake });
    this.changed();
  }

  /** To be called after a step, a suspend or an adjustment: it wakes the waits that this has made due. */
  changed(): void {
    this.#host.bridge.showDate();
    for (let due = this.alarms.firstDue(); due; due = this.alarms.firstDue()) this.#host.woken.run(due);
  }

  /** Moves forwards to this `elapsed`, and wakes nothing. */
  moveTo(elapsed: bigint): void {
    if (this.closed || elapsed <= this.clocks.elapsed) return;
    this.clocks.elapsed = elapsed;
    this.#host.bridge.showDate();
  }

  /** A blocking sleep, until a clock reads `deadline`. */
  block(kind: ClockKey, deadline: bigint): void {
    this.beginChange();
    const target = this.clocks.whenReaches(kind, deadline);
    this.listener.onBlock?.(target);
    this.#host.passTo(target);
  }

  close(): void {
    this.closed = true;
    this.alarms.clear();
    this.#stepWatchers.clear();
  }

  #watch(onClose: () => unknown): Watch {
    let isAlive = false;
    this.track(() => isAlive);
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
