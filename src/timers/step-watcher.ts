// Finds steps of the wall clock by comparing it with a steady clock, which is never set: when the gap between the two
// changes, the wall clock was stepped. It compares them whenever the system reports a step, and also now and then.

import type { ClockRef, Kernel, Watch } from "../kernel/contract.js";
import { measureOffset, type Offset, roundingOf } from "../kernel/offset.js";
import { canRead } from "../kernel/read-ns.js";
import { createKeepAlive, pollEvery, soon } from "../os/event-loop.js";
import { named } from "../os/seam.js";
import type { Producer } from "./feed.js";

interface Subscriber {
  readonly push: (deltaNs: bigint) => void;
  readonly fail: (error: unknown) => void;
}

const POLL_MS = 250;
/** How often to poll where steps are reported. gVisor accepts the request to report them, and then never does. */
const BACKSTOP_MS = 1000;
/**
 * Off Linux, a time service slews the wall clock but not the steady one, so they drift apart with no step. Between two
 * polls, a change of up to this share of the time that has passed is taken for such drift.
 */
const USUAL_SLEW = 0.01;

/** Wall time less the steady clock's, and the size of the slew that the system reported then. */
type WallOffset = Offset & { readonly slew: number };

function wallOffset(kernel: Kernel, steadyClock: ClockRef): WallOffset {
  const steady = { kernel, clock: steadyClock };
  const wall = { kernel, clock: named.realtime };
  // Only Linux has `watchSteps`. Its readings are exact to the nanosecond, whatever resolution it states.
  const rounding = kernel.watchSteps ? 0n : roundingOf(steady) + roundingOf(wall);
  const slew = Math.abs(kernel.wallClockSlew?.() ?? 0);
  const { ns, error, at } = measureOffset(steady, wall);
  return { ns, error: error + rounding, at, slew };
}

/** One watch on the kernel, open while anyone is subscribed. */
export class StepWatcher {
  readonly #kernel: Kernel;
  readonly #steady: ClockRef;
  readonly #subscribers = new Set<Subscriber>();
  readonly #keepingAlive = new Set<Subscriber>();
  #watch: Watch | undefined;
  /** The offset after the last step, and the offset at the last comparison. */
  #stepped: WallOffset = { ns: 0n, error: 0n, at: 0n, slew: 0 };
  #polled = this.#stepped;

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
    // BOOTTIME is the best: it counts a suspend as wall time does, and on Linux NTP slews the two alike.
    this.#steady = canRead(kernel, named.boottime) ? named.boottime : named.monotonic;
  }

  subscribe(subscriber: Subscriber, ref: boolean): Producer {
    this.#watch ??= this.#open();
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
    return { demand, close };
  }

  #open(): Watch {
    // Measuring comes first, so that a failure leaves nothing open. A step could fall between this and the start of the
    // watch, which is why it compares once more below.
    this.#stepped = wallOffset(this.#kernel, this.#steady);
    this.#polled = this.#stepped;
    const reports = this.#kernel.watchSteps?.(named.realtime, (error) => this.#compare("reported", error));
    if (reports && this.#kernel.frozen) return reports;
    if (reports) soon(() => this.#compare("reported"));

    const stopPolling = pollEvery(reports ? BACKSTOP_MS : POLL_MS, () => this.#compare("polled"));
    const keepAlive = createKeepAlive();
    return {
      keepAlive,
      close() {
        stopPolling();
        keepAlive(false);
        reports?.close();
      },
    };
  }

  #compare(why: "reported" | "polled", error?: unknown): void {
    try {
      if (error) throw error;
      const now = wallOffset(this.#kernel, this.#steady);
      const last = why === "polled" ? this.#polled : this.#stepped;
      const deltaNs = now.ns - last.ns;
      // A slew can have begun or ended since the last comparison, so the larger of the two is allowed for.
      const slew = why === "polled" ? USUAL_SLEW + Math.max(now.slew, last.slew) : 0;
      const drift = BigInt(Math.ceil(Number(now.at - last.at) * slew));
      this.#polled = now;
      // The kernel also wakes us after a suspend or a refused setting, when nothing has moved.
      if ((deltaNs < 0n ? -deltaNs : deltaNs) <= now.error + last.error + drift) return;
      this.#stepped = now;
      for (const { push } of this.#subscribers) push(deltaNs);
    } catch (failure) {
      for (const { fail } of this.#subscribers) fail(failure);
    }
  }
}
