// Timers for the time line of a whole test run. Bun has one queue of fake timers, and empties it whenever a test
// switches a fake of its own on or off. So these are waits on our own machine, in the shape of Bun's.

import { INT32_MAX } from "../../clock/arguments.js";
import { durationToNs } from "../../clock/units.js";
import type { Alarm } from "../../kernel/contract.js";
import { captureContext, NativePromise, unfaked } from "../../os/event-loop.js";
import { timeoutError } from "../../timers/abort.js";
import { redirectNodeTimers } from "./node-timers.js";
import type { Functions, Patches } from "./patches.js";

const nextTick = unfaked(process.nextTick, "nextTick");

/** Treats an error as the runtime treats one from a real timer: as uncaught, which fails the test that is running. */
export function reportUncaught(error: unknown): void {
  nextTick(() => {
    throw error;
  });
}

/** What these timers need of the time line. */
export interface TimeLine {
  /** False while a test's own fake, or real time, has taken over. Then new timers are Bun's own. */
  isRunning(): boolean;
  after(ns: bigint, onWake: () => void): Pick<Alarm, "close">;
  block(ns: bigint): void;
}

/** The timers that have been turned into a number. Those start far above the numbers of Bun's own. */
const byNumber = new Map<unknown, Timeout>();
let lastNumber = 2 ** 30;

class Timeout {
  // Node's own fields, which some libraries read.
  _destroyed = false;
  readonly _idleTimeout: number;
  readonly _repeat: number | null;
  readonly _onTimeout: (...args: unknown[]) => unknown;
  readonly #line: TimeLine;
  readonly #args: unknown[];
  readonly #inMakersContext = captureContext();
  #alarm: Pick<Alarm, "close"> | undefined;
  #isCleared = false;
  #hasRef = true;
  #number: number | undefined;

  constructor(line: TimeLine, repeats: boolean, [callback, delay, ...args]: unknown[]) {
    const ms = Math.trunc(Number(delay));
    // As in Node, a delay that is too short, too long or no number is one millisecond.
    this._idleTimeout = ms >= 1 && ms <= INT32_MAX ? ms : 1;
    this._repeat = repeats ? this._idleTimeout : null;
    this._onTimeout = callback as typeof this._onTimeout;
    this.#line = line;
    this.#args = args;
    this.refresh();
  }

  refresh(): this {
    if (this.#isCleared) return this;
    this._destroyed = false;
    this.#alarm?.close();
    this.#alarm = this.#line.after(durationToNs("delay", this._idleTimeout), () => this.#fire());
    if (this.#number !== undefined) byNumber.set(this.#number, this);
    return this;
  }

  close(): this {
    this.#isCleared = true;
    this.#alarm?.close();
    this.#end();
    return this;
  }

  // The test runner ends the process whatever is pending, so these three only remember what they were told.
  ref(): this {
    this.#hasRef = true;
    return this;
  }

  unref(): this {
    this.#hasRef = false;
    return this;
  }

  hasRef(): boolean {
    return this.#hasRef;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.toPrimitive](): number {
    this.#number ??= ++lastNumber;
    if (!this._destroyed) byNumber.set(this.#number, this);
    return this.#number;
  }

  #fire(): void {
    if (this._repeat === null) this.#end();
    else this.refresh();
    this.#inMakersContext(() => {
      try {
        this._onTimeout(...this.#args);
      } catch (error) {
        reportUncaught(error);
      }
    });
  }

  #end(): void {
    this._destroyed = true;
    byNumber.delete(this.#number);
  }
}

const globals = globalThis as unknown as Functions;

/** Lets the global `clearTimeout` and `clearInterval`, as they are now, clear these timers too. */
export function wrapClearing(patches: Patches): void {
  for (const name of ["clearTimeout", "clearInterval"]) {
    patches.wrap(globals, name, (clear, [handle]) => {
      const ours = typeof handle === "number" || typeof handle === "string" ? byNumber.get(Number(handle)) : handle;
      return ours instanceof Timeout ? void ours.close() : clear(handle);
    });
  }
}

/** Arguments that Bun would refuse are passed on to it, so that the error is its own. */
export function installLastingTimers(patches: Patches, line: TimeLine): void {
  const takes = (ms: unknown): ms is number => line.isRunning() && typeof ms === "number" && Number.isFinite(ms);
  // A real sleep of no time at all still lets other timers run, and a poll with one must not stop time.
  const after = (ms: number, onWake: () => void): void =>
    void line.after(durationToNs("ms", Math.max(1, Math.trunc(ms))), onWake);

  for (const name of ["setTimeout", "setInterval"]) {
    patches.wrap(globals, name, (set, args) =>
      line.isRunning() && typeof args[0] === "function"
        ? new Timeout(line, name === "setInterval", args)
        : set(...args),
    );
  }
  wrapClearing(patches);
  redirectNodeTimers(patches, () => line.isRunning());

  patches.wrap(Bun as Pick<typeof Bun, "sleep">, "sleep", (sleep, args) => {
    const ms = args[0] instanceof Date ? args[0].getTime() - Date.now() : args[0];
    if (ms === Infinity && line.isRunning()) return new NativePromise<void>(() => {});
    return takes(ms) ? new NativePromise<void>((resolve) => after(ms, resolve)) : sleep(...args);
  });
  patches.wrap(Bun as Pick<typeof Bun, "sleepSync">, "sleepSync", (sleepSync, args) => {
    const [ms] = args;
    return takes(ms) && ms >= 0 ? line.block(durationToNs("ms", Math.trunc(ms))) : sleepSync(...args);
  });
  patches.wrap(AbortSignal as Pick<typeof AbortSignal, "timeout">, "timeout", (timeout, args) => {
    const [ms] = args;
    if (!takes(ms) || ms < 0) return timeout(...args);
    const controller = new AbortController();
    const inMakersContext = captureContext();
    after(ms, () => inMakersContext(() => controller.abort(timeoutError())));
    return controller.signal;
  });
}
