// Stands between Bun's fake timers and their callbacks. Bun moves its clock only by firing timers, all of an instant
// in one go, so this is the one place where microtasks can run between them, or a blocking sleep hold them back.

import { INT32_MAX } from "../../clock/arguments.js";
import { durationToNs } from "../../clock/units.js";
import { captureContext } from "../../os/event-loop.js";
import { timeoutError } from "../../timers/abort.js";
import { type Due, isMoreDue } from "../model/alarms.js";
import type { Machine } from "../model/machine.js";
import { bunsSetTimeout } from "./fake-clock.js";
import { countOwnNumber } from "./immediates.js";
import { redirectNodeTimers } from "./node-timers.js";
import { Patches } from "./patches.js";

type Timer = NodeJS.Timeout & { readonly _destroyed: boolean; readonly _idleTimeout: number };
type Callback = (...args: unknown[]) => void;
type SetTimer = (callback: Callback, ms?: number, ...args: unknown[]) => Timer;

/** A callback that is held back would otherwise run in the async context of whoever moves time. */
function inContext(callback: Callback): Callback {
  const run = captureContext();
  return function (this: unknown, ...args) {
    run(() => callback.apply(this, args));
  };
}

/** What the hooks need of the fake. */
export interface TimerHost {
  readonly machine: Machine;
  /** Runs a timer's callback in its turn; or returns false, when a blocking sleep is under way. */
  fire(order: number, callback: () => void): boolean;
  /** Notes where a timer was made, if anyone wants to know. */
  track(keepsAlive: () => boolean): void;
}

interface HeldBack {
  readonly dueAt: bigint;
  readonly order: number;
  run(): void;
}

export class TimerHooks {
  readonly #host: TimerHost;
  readonly #patches = new Patches();
  readonly #heldBack = new Map<Timer, HeldBack>();
  /** Timers that have run, and are back in Bun's queue only because `#runLate` refreshed them as a test. */
  readonly #spent = new Set<Timer>();

  #latest: Timer | undefined;

  constructor(host: TimerHost) {
    this.#host = host;
  }

  /** What to add to Bun's count of its timers: it leaves out those that are held back, and counts the spent ones. */
  get countCorrection(): number {
    for (const timer of this.#spent) if (timer._destroyed) this.#spent.delete(timer);
    let held = 0;
    for (const timer of this.#heldBack.keys()) if (timer._destroyed) held++;
    return held - this.#spent.size;
  }

  /**
   * The latest timer is due within this many milliseconds, even if it has been refreshed. Knowing that saves a marker
   * timer.
   */
  get nextWithinMs(): number {
    return this.#latest === undefined || this.#latest._destroyed ? Infinity : this.#latest._idleTimeout + 1;
  }

  install(): void {
    const globals = globalThis as unknown as Record<"setTimeout" | "setInterval", SetTimer>;
    const setOnce = bunsSetTimeout() as unknown as SetTimer;
    // Where Sinon is on top, its timers are for it to move.
    const isBuns = setOnce === globals.setTimeout;
    for (const name of isBuns ? (["setTimeout", "setInterval"] as const) : []) {
      this.#patches.wrap(globals, name, (set, [callback, ms, ...args]) =>
        typeof callback === "function"
          ? this.#create(set, name === "setInterval", inContext(callback), ms, args)
          : set(callback, ms),
      );
    }
    if (isBuns) redirectNodeTimers(this.#patches);
    this.#patches.wrap(Bun as Pick<typeof Bun, "sleep">, "sleep", (sleep, [time]) => {
      const ms = time instanceof Date ? time.getTime() - Date.now() : time;
      if (typeof ms !== "number" || Number.isNaN(ms)) return sleep(time);
      return new Promise<void>((resolve) => {
        if (ms <= INT32_MAX) this.#create(setOnce, false, () => resolve(), Math.max(0, ms), []);
        // Bun's timers reach only 24.8 days ahead, and it would cut a longer sleep short. Our own waits have no limit.
        else if (ms < Infinity) this.#host.machine.after(durationToNs("ms", ms), () => resolve()).keepAlive(true);
      });
    });
    this.#patches.wrap(AbortSignal as Pick<typeof AbortSignal, "timeout">, "timeout", (timeout, [ms]) => {
      if (typeof ms !== "number" || !(ms >= 0 && ms <= INT32_MAX)) return timeout(ms);
      const controller = new AbortController();
      const abort = (): void => controller.abort(timeoutError());
      this.#create(setOnce, false, inContext(abort), ms, []).unref();
      return controller.signal;
    });
  }

  uninstall(): void {
    this.#patches.undo();
    this.#latest = undefined;
  }

  mostDue(): Due | undefined {
    let most: Due | undefined;
    for (const { dueAt, order, run } of this.#heldBack.values()) {
      const due = { overdue: this.#host.machine.model.read("monotonic") - dueAt, order, run };
      if (isMoreDue(due, most)) most = due;
    }
    return most;
  }

  #create(set: SetTimer, repeats: boolean, callback: Callback, ms: number | undefined, args: unknown[]): Timer {
    // What ran just before it, at the same instant, may have cleared it.
    const call = (): void => void (timer._destroyed || callback.apply(timer, args));
    let order = this.#host.machine.takeOrder();
    countOwnNumber();
    const timer = set(() => {
      if (this.#spent.delete(timer) || this.#heldBack.has(timer)) return;
      const run = (): void => this.#runLate(timer, repeats, call);
      if (!this.#host.fire(order, call))
        this.#heldBack.set(timer, { dueAt: this.#host.machine.model.read("monotonic"), order, run });
      if (repeats) order = this.#host.machine.takeOrder();
    }, ms);
    this.#latest = timer;
    this.#host.track(() => !timer._destroyed && timer.hasRef() && !this.#spent.has(timer));
    return timer;
  }

  /**
   * Runs a timer that fell due during a blocking sleep, unless it has been cleared or refreshed since. To Bun it has
   * fired already, so it looks the same cleared or not. But `refresh` brings it back to life only if it was not
   * cleared.
   */
  #runLate(timer: Timer, repeats: boolean, call: () => void): void {
    this.#heldBack.delete(timer);
    const wasRefreshed = !repeats && !timer._destroyed;
    if (wasRefreshed) return;
    timer.refresh();
    if (!repeats && !timer._destroyed) {
      this.#spent.add(timer);
      const { refresh } = timer;
      timer.refresh = () => {
        this.#spent.delete(timer);
        return refresh.call(timer);
      };
    }
    call();
  }
}
