// Takes a fake through its waits one step at a time, with the library's waits and Bun's timers in one order.

import { nextTurn } from "../../os/event-loop.js";
import { Bridge } from "../bun/bridge.js";
import { WokenCode } from "../bun/woken.js";
import type { Origins } from "../call-site.js";
import { type Due, isMoreDue } from "../model/alarms.js";
import type { ClockModel } from "../model/clocks.js";
import { Machine, type Operator } from "../model/machine.js";
import { realWork } from "./real-work.js";
import { LongRun } from "./yields.js";

export class Scheduler implements Operator {
  readonly machine: Machine;
  readonly woken = new WokenCode();
  /** It does nothing until an installed fake joins it to Bun's fakes. */
  readonly bridge: Bridge;
  /** How many promises are keeping time that runs by itself from jumping. */
  holds = 0;
  /** Shared by the fake's drivers, so that a poll in the background does not cost each advance its wait. */
  readonly longRun = new LongRun();
  readonly #origins: Origins | undefined;
  readonly #watches = new Set<() => void>();
  #isFlushDue = false;

  constructor(clocks: ClockModel, origins?: Origins) {
    this.machine = new Machine(clocks, this);
    this.bridge = new Bridge(this.machine, this.woken, (keepsAlive) => this.track(keepsAlive));
    this.#origins = origins;
  }

  get pending(): number {
    return this.machine.closed ? 0 : this.machine.alarms.size + this.bridge.pending;
  }

  /** Watches real work until the function that this returns is called, or the fake ends. */
  watchRealWork(): () => void {
    const close = realWork.open();
    this.#watches.add(close);
    return () => {
      this.#watches.delete(close);
      close();
    };
  }

  close(): void {
    this.machine.close();
    for (const close of this.#watches) close();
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
