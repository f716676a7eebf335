// All pending waits on one clock, behind one alarm that is set for the earliest.

import type { Alarm, ClockRef, Kernel, OnWake } from "../kernel/contract.js";
import { readNs } from "../kernel/read-ns.js";
import { DeadlineHeap, type Entry } from "./heap.js";
import { shared } from "./shared.js";

export interface Wait extends Entry {
  readonly keepsAlive: boolean;
  readonly settle: OnWake;
}

export class WaitQueue {
  readonly #kernel: Kernel;
  readonly #clock: ClockRef;
  readonly #waits = new DeadlineHeap<Wait>();
  #added = 0;
  #keepingAlive = 0;
  #alarm: Alarm | undefined;
  #armedFor: bigint | undefined;
  #wakingSoon = false;
  #closingSoon = false;

  static of(kernel: Kernel, clock: ClockRef): WaitQueue {
    return shared(kernel, clock.kind, () => new WaitQueue(kernel, clock));
  }

  private constructor(kernel: Kernel, clock: ClockRef) {
    this.#kernel = kernel;
    this.#clock = clock;
  }

  add(deadline: bigint, keepsAlive: boolean, settle: OnWake): Wait {
    const wait = { deadline, roughDeadline: Number(deadline), order: this.#added++, index: -1, keepsAlive, settle };
    this.#waits.add(wait);
    if (keepsAlive) this.#keepingAlive++;
    this.#update();
    return wait;
  }

  cancel(wait: Wait): void {
    if (this.#remove(wait)) this.#update();
  }

  /** Settles what is due in a microtask: at once, with no alarm, and still behind any earlier deadline. */
  wakeSoon(): void {
    if (this.#wakingSoon) return;
    this.#wakingSoon = true;
    queueMicrotask(() => {
      this.#wakingSoon = false;
      this.#wake();
    });
  }

  #remove(wait: Wait): boolean {
    const wasPending = this.#waits.remove(wait);
    if (wasPending && wait.keepsAlive) this.#keepingAlive--;
    return wasPending;
  }

  /** The clock decides, not the alarm: that is what makes a wait never early. */
  #wake(): void {
    try {
      const now = readNs(this.#kernel, this.#clock);
      for (let wait = this.#waits.first; wait && wait.deadline <= now; wait = this.#waits.first) {
        this.#remove(wait);
        wait.settle();
      }
    } catch (error) {
      this.#fail(error);
    }
    this.#update();
  }

  #onAlarm(error: unknown): void {
    this.#armedFor = undefined;
    if (error) this.#fail(error);
    else this.#wake();
  }

  #update(): void {
    const first = this.#waits.first;
    try {
      if (!first) this.#closeWhenIdle();
      else if (first.deadline !== this.#armedFor && !this.#wakingSoon) {
        this.#alarm ??= this.#kernel.createAlarm(this.#clock, (error) => this.#onAlarm(error));
        this.#alarm.arm(first.deadline);
        this.#armedFor = first.deadline;
      }
      this.#alarm?.keepAlive(this.#keepingAlive > 0);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** A turn of the event loop later, so that a loop of sleeps keeps its descriptor. */
  #closeWhenIdle(): void {
    if (!this.#alarm || this.#closingSoon) return;
    this.#closingSoon = true;
    setImmediate(() => {
      this.#closingSoon = false;
      if (!this.#waits.first) this.#close();
    });
  }

  #close(): void {
    this.#alarm?.close();
    this.#alarm = undefined;
    this.#armedFor = undefined;
  }

  #fail(error: unknown): void {
    this.#close();
    for (let wait = this.#waits.first; wait; wait = this.#waits.first) {
      this.#remove(wait);
      wait.settle(error);
    }
  }
}
