// Takes a fake through its waits one step at a time, with the library's waits and Bun's timers in one order.

import { nextTurn } from "../../os/event-loop.js";
import { Bridge } from "../bun/bridge.js";
import { WokenCode } from "../bun/woken.js";
import type { Origins } from "../call-site.js";
import { type Due, isMoreDue } from "../model/alarms.js";
import type { ClockModel } from "../model/clocks.js";
import { Machine, type Operator } from "../model/machine.js";

export class Scheduler implements Operator {
  readonly machine: Machine;
  readonly woken = new WokenCode();
  /** It does nothing until an installed fake joins it to Bun's fakes. */
  readonly bridge: Bridge;
  readonly #origins: Origins | undefined;
  readonly #idleDrivers = new Set<() => void>();
  #holds = 0;
  #isFlushDue = false;

  constructor(clocks: ClockModel, origins?: Origins) {
    this.machine = new Machine(clocks, this);
    this.bridge = new Bridge(this.machine, this.woken, (keepsAlive) => this.track(keepsAlive));
    this.#origins = origins;
  }

  get pending(): number {
    return this.machine.closed ? 0 : this.machine.alarms.size + this.bridge.pending;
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

  callIdleDrivers(): void {
    if (this.#idleDrivers.size === 0) return;
    for (const callback of this.#idleDrivers) callback();
    this.#idleDrivers.clear();
  }

  /**
   * Runs the one wait that is most overdue. With `dueBy`, only if it was due by that `elapsed`: a blocking sleep can
   * have taken time further than the caller means to go.
   */
  fireNext(dueBy?: bigint): boolean {
    const { machine } = this;
    const now = machine.model.elapsed;
    const ours = machine.alarms.mostDue();
    const heldBack = machine.closed ? undefined : this.bridge.hooks.mostDue();
    const due = heldBack && isMoreDue(heldBack, ours) ? heldBack : ours;
    if (!due || (dueBy !== undefined && due.overdue < now - dueBy)) return false;
    this.woken.run(due);
    return true;
  }

  /** Fires what is due, or else moves to the next wait, but not past `target`. False when there was nothing to do. */
  step(target?: bigint): boolean {
    const { machine, bridge, woken } = this;
    if (machine.closed) return false;
    if (this.fireNext(target)) return true;
    const next = machine.alarms.nextAt();
    const stop = next !== undefined && (target === undefined || next < target) ? next : target;
    const before = machine.clocks.elapsed;
    if (stop === undefined ? this.pending === 0 : stop < before) return false;
    const { count } = woken;
    if (bridge.drivesTimers && !bridge.stepTowards(stop)) return true;
    if (stop !== undefined) machine.moveTo(stop);
    // If one of Bun's timers ran on the way, its microtasks come first, and the next step fires our wait.
    if (stop === next && woken.count === count) this.fireNext(target);
    return machine.clocks.elapsed > before || woken.count > count;
  }

  catchUp(): void {
    this.bridge.catchUp();
  }

  onChange(): void {
    this.bridge.takeDateBack();
  }

  showTime(): void {
    this.bridge.showDate();
  }

  onWait(isDue: boolean): void {
    if (isDue) this.#flushSoon();
    this.callIdleDrivers();
  }

  track(keepsAlive: () => boolean): void {
    this.#origins?.track(keepsAlive);
  }

  wake(due: Pick<Due, "run">): void {
    this.woken.run(due);
  }

  /** As in real time, what falls due during a blocking sleep runs only once the sleeper has yielded. */
  block(target: bigint): void {
    this.bridge.skipTo(target);
    this.machine.moveTo(target);
    this.#flushSoon();
  }

  /** What is due already runs in the next turn of the event loop, whether or not anybody moves time. */
  #flushSoon(): void {
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    nextTurn(() => {
      this.#isFlushDue = false;
      for (const { elapsed } = this.machine.model; this.fireNext(elapsed); ) this.woken.drain();
    });
  }
}
