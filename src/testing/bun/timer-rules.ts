// What the runtime's timer functions do on fake time. The rules are here, once. Below them is one of two queues that
// hold the timers: Bun's own for a test's fake, and the lasting one for a preload.

import { INT32_MAX } from "../../clock/arguments.js";
import { durationToNs } from "../../clock/units.js";
import { captureContext, NativePromise } from "../../os/event-loop.js";
import { timeoutError } from "../../timers/abort.js";
import type { Machine } from "../model/machine.js";
import { ceil, deleteProperty, isArray, max, min, NativeAbortController, trunc } from "./built-ins.js";
import { redirectNodeTimers } from "./node-timers.js";
import { dateNow } from "./originals.js";
import type { Functions, Patches } from "./patches.js";

export type Timer = Pick<NodeJS.Timeout, "close" | "unref">;

export interface TimerQueue {
  /** `delay` is as the caller of `setTimeout` gave it. `callback` gets the timer as its `this`. */
  set(callback: (this: unknown) => void, delay: unknown, repeats: boolean): Timer;
  /** Called with anything that is given to `clearTimeout`, before Bun gets it. */
  clear(handle: unknown): void;
}

/** Where the timers go. */
export interface TimerHost {
  readonly machine: Machine;
  readonly queue: TimerQueue;
  /** False for a fake that the test moves by hand, perhaps with `jest.advanceTimersByTime`. */
  readonly runsByItself: boolean;
  /** While this is false, new timers are the runtime's own. */
  isOn(): boolean;
}

/**
 * A loop of `await Bun.sleep(0)` would keep time still for ever. So after this many rounds at one instant, each further
 * round takes a millisecond.
 */
export const MOST_ROUNDS_AT_AN_INSTANT = 3;

/** A callback would otherwise run in the async context of whoever moves time. */
function inMakersContext(callback: (...args: unknown[]) => void, args: unknown[]): (this: unknown) => void {
  const inContext = captureContext();
  return function () {
    inContext(() => callback.apply(this, args));
  };
}

/**
 * Wraps the four global functions as they are now. What Bun would refuse is passed on, so that the error is its own.
 */
export function wrapTimerGlobals(patches: Patches, host: TimerHost): void {
  const globals = globalThis as unknown as Functions;
  for (const name of ["setTimeout", "setInterval"]) {
    patches.wrap(globals, name, (set, given) => {
      const [callback, delay, ...args] = given;
      if (!host.isOn() || typeof callback !== "function") return set(...given);
      return host.queue.set(inMakersContext(callback as () => void, args), delay, name === "setInterval");
    });
  }
  for (const name of ["clearTimeout", "clearInterval"]) {
    patches.wrap(globals, name, (clear, args) => {
      host.queue.clear(args[0]);
      return clear(...args);
    });
  }
}

/** The waits that give no timer to the caller. Unlike a timer's, their delay can be zero, or longer than 24.8 days. */
class Sleeps {
  readonly #host: TimerHost;
  #instant = { at: -1n, rounds: 0, hasWoken: false };

  constructor(host: TimerHost) {
    this.#host = host;
  }

  set(ms: number, keepsAlive: boolean, onWake: () => void): void {
    const { machine, queue, runsByItself } = this.#host;
    if (ms === Infinity) return;
    if (ms > INT32_MAX) this.#onMachine(min(trunc(ms), Number.MAX_SAFE_INTEGER), keepsAlive, onWake);
    else if (ms < 1 && runsByItself && this.#mayStay(machine.clocks.elapsed)) {
      this.#onMachine(0, keepsAlive, () => {
        this.#instant.hasWoken = true;
        onWake();
      });
    } else {
      const timer = queue.set(onWake, max(runsByItself ? 1 : 0, ms), false);
      if (!keepsAlive) timer.unref();
    }
  }

  #onMachine(ms: number, keepsAlive: boolean, onWake: () => void): void {
    const { machine } = this.#host;
    let isPending = true;
    machine.track(() => keepsAlive && isPending);
    machine.after(durationToNs("ms", ms), false, () => {
      isPending = false;
      onWake();
    });
  }

  /**
   * Whether a sleep of zero may end without time moving. One that is set after another has woken at the same instant
   * counts as a new round.
   */
  #mayStay(at: bigint): boolean {
    if (this.#instant.at !== at) this.#instant = { at, rounds: 0, hasWoken: false };
    if (this.#instant.hasWoken) this.#instant.rounds++;
    this.#instant.hasWoken = false;
    return this.#instant.rounds <= MOST_ROUNDS_AT_AN_INSTANT;
  }
}

/** For each signal of `AbortSignal.timeout`, the machine that aborts it, and at what `elapsed`. */
const signalDeadlines = new WeakMap<AbortSignal, { machine: Machine; at: bigint }>();

/**
 * `Bun.spawnSync` blocks the event loop, and so obeys only Bun's own timeout signals. It is given ours as a `timeout`.
 */
export function wrapSpawnSync(patches: Patches, machine: Machine): void {
  patches.wrapUnlessMocked(Bun, "spawnSync", (spawnSync, args) => {
    const at = isArray(args[0]) ? 1 : 0;
    const options = args[at] as { signal?: AbortSignal; timeout?: number } | undefined;
    const deadline = options?.signal && signalDeadlines.get(options.signal);
    if (deadline?.machine !== machine) return spawnSync(...args);
    machine.listener.onRead?.();
    const leftMs = max(1, ceil(Number(deadline.at - machine.clocks.elapsed) / 1e6));
    if (leftMs >= (options?.timeout || INT32_MAX)) return spawnSync(...args);
    const result = spawnSync(...args.slice(0, at), { ...options, timeout: leftMs }) as object;
    deleteProperty(result, "exitedDueToTimeout");
    return result;
  });
}

/** Wraps `Bun.sleep` and `AbortSignal.timeout`. */
export function wrapSleeps(patches: Patches, host: TimerHost): void {
  const { machine } = host;
  const sleeps = new Sleeps(host);
  function readDate(): number {
    machine.listener.onRead?.();
    return dateNow();
  }
  patches.wrap(Bun as unknown as Functions<"sleep">, "sleep", (sleep, args) => {
    if (!host.isOn()) return sleep(...args);
    const ms = args[0] instanceof Date ? args[0].getTime() - readDate() : args[0];
    if (typeof ms !== "number") return sleep(...args);
    return new NativePromise<void>((resolve) => sleeps.set(ms || 0, true, () => resolve()));
  });
  patches.wrap(AbortSignal as unknown as Functions<"timeout">, "timeout", (timeout, args) => {
    const ms = typeof args[0] === "number" || typeof args[0] === "string" ? trunc(Number(args[0])) : NaN;
    if (!host.isOn() || !(ms >= 0 && ms <= Number.MAX_SAFE_INTEGER)) return timeout(...args);
    const controller = new NativeAbortController();
    const abort = (): void => controller.abort(timeoutError());
    sleeps.set(ms, false, inMakersContext(abort, []));
    signalDeadlines.set(controller.signal, { machine, at: machine.clocks.elapsed + durationToNs("ms", ms) });
    return controller.signal;
  });
}

/** Wraps every function that sets a timer. */
export function wrapTimers(patches: Patches, host: TimerHost): void {
  wrapTimerGlobals(patches, host);
  redirectNodeTimers(patches, host.isOn);
  wrapSleeps(patches, host);
}
