// Takes a fake through its waits one step at a time, with the library's waits and Bun's timers in one order.

import { NS_PER_SEC } from "../../kernel/nanoseconds.js";
import { nextTurn } from "../../os/event-loop.js";
import { Bridge } from "../bun/bridge.js";
import { WokenCode } from "../bun/woken.js";
import { type Due, firesBefore } from "../model/alarms.js";
import type { ClockModel } from "../model/clocks.js";
import { Machine, type MachineHost } from "../model/machine.js";
import { realWork } from "../watch/real-work.js";
import type { PeerTimeouts } from "./peer-timeouts.js";
import { YieldStreak } from "./yields.js";

/**
 * A wait of over a century means "for ever", as in `Bun.sleep(Number.MAX_SAFE_INTEGER)`, and is not jumped to while
 * Bun's clock has to follow. That clock ends after 584 years.
 */
export const LONGEST_JUMP_NS: bigint = 36_525n * 86_400n * NS_PER_SEC;

export class Scheduler implements MachineHost {
  readonly machine: Machine;
  readonly woken = new WokenCode();
  /** It does nothing until an installed fake joins it to Bun's fakes. */
  readonly bridge: Bridge;
  /** How many promises that were given to `time.hold` are pending. */
  holds = 0;
  /**
   * While this is above zero, exact time does not jump by itself. Either a test is moving it, as with `advanceAsync`,
   * or a retry is waiting in real time.
   */
  pauses = 0;
  /** How much of `elapsed` has passed in real time too. The rest was skipped. */
  realNs = 0n;
  /**
   * Shared by all drivers of this fake. Otherwise each advance would wait anew for the same endless loop of immediates.
   */
  readonly yieldStreak = new YieldStreak();
  /** Shared by all drivers of this fake. Only exact time has one. */
  peerTimeouts: PeerTimeouts | undefined;
  readonly #watches = new Set<() => void>();
  #isFlushDue = false;
  #lastStep: { target: bigint | undefined; madeBefore: number } | undefined;

  constructor(clocks: ClockModel) {
    this.machine = new Machine(clocks, this);
    this.bridge = new Bridge(this.machine, this.woken);
  }

  get pending(): number {
    return this.machine.closed ? 0 : this.machine.alarms.size + this.bridge.pending;
  }

  get hasDue(): boolean {
    return this.#firstDue() !== undefined;
  }

  /** Watches real work until the function that this returns is called, or the fake ends. */
  watchRealWork(): () => void {
    realWork.open();
    const close = (): void => void (this.#watches.delete(close) && realWork.close());
    this.#watches.add(close);
    return close;
  }

  close(): void {
    this.machine.close();
    for (const close of this.#watches) close();
  }

  /**
   * The length of the longest one-shot timer that the next jump would fire, counting only those with a sequence number
   * below `madeBefore`. Zero if there is none.
   */
  longestTimeoutMs(madeBefore: number): number {
    const { alarms, clocks } = this.machine;
    const at = earlier(alarms.nextAt(), this.#nextTimerAt());
    if (at === undefined) return 0;
    let longest = 0n;
    for (const wait of [...alarms.dueBy(at), ...this.bridge.queue.dueBy(clocks.read("monotonic", at))])
      if (!wait.repeats && wait.order < madeBefore && wait.length > longest) longest = wait.length;
    return Number(longest) / 1e6;
  }

  /**
   * Runs the one wait that is most overdue. With `dueBy`, only if it was due by that `elapsed`: a blocking sleep can
   * have taken time further than the caller means to go.
   */
  fireNext(dueBy?: bigint): boolean {
    const due = this.#firstDue(dueBy);
    if (due) this.woken.run(due);
    return due !== undefined;
  }

  /**
   * Fires what is due, or else moves to the next wait, but not past `target`. What that wakes runs on as it would on
   * the event loop. False when there was nothing to do.
   */
  step(target?: bigint): boolean {
    const { machine, woken } = this;
    const madeBefore = machine.waitsMade;
    const move = (): boolean => this.move(target);
    // Running a step as a task of its own is slow. Most steps of a waiting driver can fire nothing, and those do
    // without.
    const isStill = target !== undefined && target <= machine.clocks.elapsed && !this.#hasDueBy(target);
    if (!(isStill ? move() : woken.asTask(move))) return false;
    if (isStill) woken.drain();
    this.#lastStep = { target, madeBefore };
    return true;
  }

  /** Fires the waits that fell due together with the one that the last step fired, and were made before that step. */
  finishInstant(): void {
    const last = this.#lastStep;
    this.#lastStep = undefined;
    if (last) this.fireDue(last.target, last.madeBefore);
  }

  /** Like `step`, but it makes only one wake-up, and leaves the microtasks of that for later. */
  move(target?: bigint): boolean {
    const { machine, bridge, woken } = this;
    if (machine.closed) return false;
    if (this.fireNext(target)) return true;
    const before = machine.clocks.elapsed;
    const next = machine.alarms.nextAt();
    const isForEver = target === undefined && next !== undefined && next - before > LONGEST_JUMP_NS;
    const stop = isForEver && bridge.drivesTimers ? undefined : earlier(next, target);
    if (stop === undefined ? bridge.pending === 0 : stop < before) return false;
    const { count } = woken;
    if (bridge.drivesTimers && !bridge.stepTowards(stop)) return true;
    if (stop !== undefined) machine.moveTo(stop);
    // If one of Bun's timers ran on the way, its microtasks come first, and the next step fires our wait.
    if (stop === next && woken.count === count) this.fireNext(target);
    return machine.clocks.elapsed > before || woken.count > count;
  }

  /**
   * Fires the waits that are due, without moving time. As on the event loop, one that is made meanwhile is left for the
   * next turn.
   */
  fireDue(dueBy?: bigint, madeBefore = this.machine.waitsMade): boolean {
    const { woken } = this;
    const { count } = woken;
    while ((this.#firstDue(dueBy)?.order ?? madeBefore) < madeBefore) woken.asTask(() => this.fireNext(dueBy));
    return woken.count > count;
  }

  /** Moves time on by so much real time. What falls due on the way runs in the next turn of the event loop. */
  follow(ns: bigint): void {
    this.realNs += ns;
    this.passTo(this.machine.clocks.elapsed + ns);
  }

  /**
   * Moves to this `elapsed` and fires nothing. As in real time, what falls due runs once the present code has yielded.
   */
  passTo(target: bigint): void {
    this.bridge.skipTo(target);
    this.machine.moveTo(target);
    if (this.hasDue) this.fireDueSoon();
  }

  /** The `elapsed` at which the next of Bun's timers that we know of is due. */
  #nextTimerAt(): bigint | undefined {
    const deadline = this.bridge.queue.nextDeadline;
    return deadline === undefined ? undefined : this.machine.clocks.whenReaches("monotonic", deadline);
  }

  #hasDueBy(dueBy: bigint): boolean {
    return this.#firstDue(dueBy) !== undefined || this.#nextTimerAt() === this.machine.clocks.elapsed;
  }

  #firstDue(dueBy?: bigint): Due | undefined {
    const { machine } = this;
    if (machine.closed) return undefined;
    this.bridge.readBunsClock();
    const ours = machine.alarms.firstDue();
    const late = this.bridge.queue.firstDue();
    const due = late && firesBefore(late, ours) ? late : ours;
    return due && dueBy !== undefined && due.overdue < machine.clocks.elapsed - dueBy ? undefined : due;
  }

  /** What is due already runs in the next turn of the event loop, whether or not anybody moves time. */
  fireDueSoon(): void {
    const { listener } = this.machine;
    listener.onDue?.();
    if (listener.onDue || this.#isFlushDue) return;
    this.#isFlushDue = true;
    nextTurn(() => {
      this.#isFlushDue = false;
      this.fireDue(this.machine.clocks.elapsed);
    });
  }
}

const earlier = (a: bigint | undefined, b: bigint | undefined): bigint | undefined =>
  a === undefined || (b !== undefined && b < a) ? b : a;
