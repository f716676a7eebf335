// The waits behind signals: each aborts its signal when it ends, or when its parent signal aborts.

import { type Duration, splitDuration } from "../clock/units.js";
import { isAlarm } from "../kernel/kinds.js";
import { nanosecondOfSecond, nsSince, scratch, seconds } from "../kernel/timespec.js";
import { captureContext } from "../os/event-loop.js";
import { listen, stopListening, timeoutError } from "./abort.js";
import { shifted } from "./heap.js";
import { type Deadline, startClockOf } from "./rules.js";
import { Wait } from "./wait.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { max, min } = Math;

/** Leads from a signal to its wait. It is a registered symbol, so that another installed copy's parent counts too. */
const WAIT: unique symbol = Symbol.for("bun-clock.signal.1");

/** What `deadlineSignal` returns. */
export interface DeadlineSignal extends AbortSignal, Disposable {
  /** The time left, or zero. A parent signal from this library counts if it ends sooner. */
  remainingMs: () => number;
}

type Parent = AbortSignal & { [WAIT]?: Pick<SignalWait, "msUntilAbort"> };

/** Gets the reason for an abort. Unlike a listener on the signal, it cannot be stopped by another listener. */
export type OnAbort = (reason: unknown) => void;

export class SignalWait extends Wait {
  protected readonly first: Deadline;
  readonly #parent: Parent | undefined;
  readonly #onAbort: OnAbort | undefined;
  readonly #controller = new AbortController();
  /**
   * Waits end in the context of whatever woke their queue, which can be another request's. Listeners must not see it.
   */
  readonly #inMakersContext = captureContext();

  /** With `onAbort` somebody is waiting for the abort, so the wait keeps the process alive. */
  constructor(first: Deadline, parent: AbortSignal | undefined, onAbort?: OnAbort) {
    super(onAbort !== undefined);
    this.#onAbort = onAbort;
    this.first = first;
    this.#parent = parent;
  }

  startSignal(): DeadlineSignal {
    const signal = this.#controller.signal as DeadlineSignal & Parent;
    const parent = this.#parent;
    if (this.first.isPast || parent?.aborted || this.#parentsMs() === 0) this.settle();
    else {
      if (parent) listen(parent, this);
      this.start(this.first, 0);
      // Only a failure to set the alarm ends a wait this soon.
      if (this.isOver) throw signal.reason;
    }
    signal[WAIT] = this;
    signal.remainingMs = () => this.remainingMs();
    signal[Symbol.dispose] = () => this.#dispose();
    return signal;
  }

  /** What a child signal asks its parent. A signal that was disposed of never aborts. */
  msUntilAbort(): number {
    return this.isOver && !this.#controller.signal.aborted ? Infinity : this.remainingMs();
  }

  protected remainingMs(): number {
    if (this.#controller.signal.aborted) return 0;
    const { kernel, clock, marginNs } = this.first;
    kernel.gettime(startClockOf(clock), scratch);
    const ownMs = (-nsSince(this.sec, this.nsec) - marginNs) / 1e6;
    return max(0, min(ownMs, this.#parentsMs()));
  }

  #parentsMs(): number {
    return this.#parent?.[WAIT]?.msUntilAbort() ?? Infinity;
  }

  #dispose(): void {
    this.cancel();
    if (this.#parent) stopListening(this.#parent, this);
  }

  protected onEnd(error: unknown): void {
    this.#dispose();
    const reason = this.#parent?.aborted ? this.#parent.reason : (error ?? timeoutError());
    this.#onAbort?.(reason);
    this.#inMakersContext(() => this.#controller.abort(reason));
  }
}

/**
 * A refresh only notes the time. The wait keeps its place in the queue, and moves on when the old deadline comes.
 * With 10,000 waits pending, moving it on every refresh costs several times as much.
 */
export class RefreshableWait extends SignalWait {
  /** The reading at the last refresh. `#notedNsec` is -1 when there has been none since the wait last moved. */
  #notedSec = 0;
  #notedNsec = -1;
  readonly #duration: Duration;

  constructor(duration: Duration, first: Deadline, parent: AbortSignal | undefined, onAbort?: OnAbort) {
    super(first, parent, onAbort);
    this.#duration = duration;
  }

  refresh(): void {
    const { kernel, clock } = this.first;
    kernel.gettime(startClockOf(clock), scratch);
    this.noteReading();
    // Here the old deadline must go at once: fake time would stop at it, and an alarm clock would wake the machine.
    if (kernel.frozen || isAlarm(clock.kind)) this.#moveIfRefreshed();
  }

  /** Takes the reading in the scratch timespec for the time of a refresh. */
  noteReading(): void {
    this.#notedSec = seconds();
    this.#notedNsec = nanosecondOfSecond();
  }

  override settle(error?: unknown): void {
    if (error || !this.#moveIfRefreshed()) super.settle(error);
  }

  protected override remainingMs(): number {
    this.#moveIfRefreshed();
    return super.remainingMs();
  }

  #moveIfRefreshed(): boolean {
    if (this.#notedNsec < 0 || this.isOver) return false;
    const [sec, nsec] = splitDuration("duration", this.#duration);
    const deadline = { ...this.first, ...shifted(this.#notedSec + sec, this.#notedNsec, nsec) };
    this.#notedNsec = -1;
    this.cancel();
    this.start(deadline, 0);
    return true;
  }
}
