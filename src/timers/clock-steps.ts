import { realtime } from "../clock/named.js";
import { sourceOf } from "../clock/source.js";
import type { Kernel, Watch } from "../kernel/contract.js";
import { outOfRange, required } from "../kernel/errors.js";
import { isUtc } from "../kernel/kinds.js";
import { readNs } from "../kernel/read-ns.js";
import { soon } from "../os/event-loop.js";
import { named } from "../os/seam.js";
import { Feed, type Producer } from "./feed.js";
import { checkWaitOptions, WAIT_OPTIONS, type WaitOptions } from "./options.js";
import { shared } from "./shared.js";

/** One step of the wall clock. */
export interface ClockStep {
  /** How far it moved; negative is backwards. Measured, to within the time of a few readings. */
  readonly deltaNs: bigint;
}

interface Subscriber {
  readonly push: (step: ClockStep) => void;
  readonly fail: (error: unknown) => void;
}

interface Offset {
  readonly ns: bigint;
  readonly error: bigint;
}

/** Wall time less BOOTTIME, which changes with a step and with nothing else: not with NTP's slewing, nor a suspend. */
function measureOffset(kernel: Kernel): Offset {
  const tries = Array.from({ length: 8 }, (): Offset => {
    const before = readNs(kernel, named.boottime);
    const wall = readNs(kernel, named.realtime);
    const error = (readNs(kernel, named.boottime) - before + 1n) / 2n;
    return { ns: wall - before - error, error };
  });
  return tries.reduce((best, offset) => (offset.error < best.error ? offset : best));
}

/** One watch on the kernel, open while anyone is subscribed. */
class StepWatcher {
  readonly #kernel: Kernel;
  readonly #subscribers = new Set<Subscriber>();
  readonly #keepingAlive = new Set<Subscriber>();
  #watch: Watch | undefined;
  #offset: Offset = { ns: 0n, error: 0n };

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
  }

  subscribe(subscriber: Subscriber, ref: boolean): Producer {
    if (!this.#watch) {
      const watchSteps = required(this.#kernel, "watchSteps", "timerfd_create", named.realtime.name);
      // Measured first, so that a failure leaves nothing open; and again below, for a step just before the watch.
      this.#offset = measureOffset(this.#kernel);
      this.#watch = watchSteps(named.realtime, (error) => this.#onWake(error));
    }
    this.#subscribers.add(subscriber);
    const demand = (wanted: boolean): void => {
      if (wanted && ref) this.#keepingAlive.add(subscriber);
      else this.#keepingAlive.delete(subscriber);
      this.#watch?.keepAlive(this.#keepingAlive.size > 0);
    };
    const close = (): void => {
      demand(false);
      this.#subscribers.delete(subscriber);
      if (this.#subscribers.size > 0) return;
      this.#watch?.close();
      this.#watch = undefined;
    };
    soon(() => this.#watch && this.#onWake(undefined));
    return { demand, close };
  }

  #onWake(error: unknown): void {
    try {
      if (error) throw error;
      this.#look();
    } catch (failure) {
      for (const { fail } of this.#subscribers) fail(failure);
    }
  }

  #look(): void {
    const offset = measureOffset(this.#kernel);
    const deltaNs = offset.ns - this.#offset.ns;
    // The kernel also wakes us after a suspend or a refused setting, when nothing has moved.
    if ((deltaNs < 0n ? -deltaNs : deltaNs) <= offset.error + this.#offset.error) return;
    this.#offset = offset;
    for (const { push } of this.#subscribers) push({ deltaNs });
  }
}

/** Yields each step of the wall clock from this call on. Steps in quick succession can arrive as their sum. */
export function clockSteps(options: WaitOptions = {}): AsyncIterableIterator<ClockStep> & AsyncDisposable {
  const { clock = realtime, signal, ref } = checkWaitOptions(options, WAIT_OPTIONS);
  const source = sourceOf(clock);
  if (!isUtc(source.ref.kind)) throw outOfRange(`only steps of the wall clock can be watched, not ${source.ref.name}`);
  const kernel = source.kernel();
  const watcher = shared(kernel, "steps", () => new StepWatcher(kernel));
  return new Feed<ClockStep>(signal, (push, fail) => watcher.subscribe({ push, fail }, ref));
}
