// One pending wait, which the promises, signals and ticks are all made of.

import type { Alarm } from "../kernel/contract.js";
import { joinNs } from "../kernel/nanoseconds.js";
import { nsSince, scratch } from "../kernel/timespec.js";
import { nextTurn, soon } from "../os/event-loop.js";
import { type Moment, shifted } from "./heap.js";
import { type Queued, WaitQueue } from "./queue.js";
import type { Deadline } from "./rules.js";
import { type CheckedSpin, SpinLearner } from "./spin.js";
import { mayEndInMicrotask } from "./turns.js";

const learner = new SpinLearner();

export abstract class Wait implements Queued {
  sec = 0;
  nsec = 0;
  readonly keepsAlive: boolean;
  order = 0;
  index = -1;
  #queue: WaitQueue | undefined;
  /** What else has to end with it. */
  #attached: Pick<Alarm, "close"> | undefined;
  protected isOver = false;

  constructor(keepsAlive: boolean) {
    this.keepsAlive = keepsAlive;
  }

  /** Called once, unless it is cancelled first: when the time has come, or with the error that ended it. */
  protected abstract onEnd(error: unknown): void;

  /** It can be started again after `cancel`. */
  start(deadline: Deadline, spin: CheckedSpin): void {
    const { kernel, clock, isPast, marginNs } = deadline;
    const time = shifted(deadline.sec, deadline.nsec, isPast ? -marginNs : marginNs);
    this.sec = time.sec;
    this.nsec = time.nsec;
    this.isOver = false;
    if (kernel.frozen) {
      this.#startOnFake(deadline);
      return;
    }
    const queue = WaitQueue.of(kernel, clock);
    this.#queue = queue;
    const spinNs = isPast || spin === 0 ? 0 : learner.stretchNs(spin, deadline);
    if (spinNs > 0)
      this.#attached = startSpinningAt(shifted(this.sec, this.nsec, -spinNs), deadline, queue, spin === "auto");
    queue.add(this, isPast);
  }

  /** A fake gets each wait by itself, so that it can count them and order them among other timers. */
  #startOnFake({ kernel, clock, isPast }: Deadline): void {
    if (isPast) {
      (mayEndInMicrotask(true) ? soon : nextTurn)(() => this.settle());
      return;
    }
    const alarm = kernel.createAlarm(clock, (error) => this.settle(error));
    this.#attached = alarm;
    alarm.keepAlive(this.keepsAlive);
    alarm.arm(joinNs(this.sec, this.nsec));
  }

  /** Also for ending it early, with an error. */
  settle(error?: unknown): void {
    if (this.isOver) return;
    this.cancel();
    this.onEnd(error);
  }

  cancel(): void {
    this.isOver = true;
    this.#attached?.close();
    this.#attached = undefined;
    this.#queue?.cancel(this);
  }
}

/** An earlier entry in the same queue starts the polling, so waits with and without a spin still end in order. */
function startSpinningAt(
  { sec, nsec }: Moment,
  { kernel, clock }: Deadline,
  queue: WaitQueue,
  learns: boolean,
): Pick<Alarm, "close"> {
  const lateNs = (): number => {
    kernel.gettime(clock, scratch);
    return nsSince(sec, nsec);
  };
  let isSpinning = false;
  const lead: Queued = {
    sec,
    nsec,
    order: 0,
    index: -1,
    keepsAlive: false,
    settle(error) {
      if (error) return;
      if (learns) learner.learn(lateNs());
      isSpinning = true;
      queue.countSpinner(1);
    },
  };
  // With no sleep before the spin there is no wake-up to learn from.
  if (lateNs() < 0) queue.add(lead, false);
  else {
    learns = false;
    lead.settle();
  }
  return {
    close() {
      if (isSpinning) queue.countSpinner(-1);
      else queue.cancel(lead);
    },
  };
}
