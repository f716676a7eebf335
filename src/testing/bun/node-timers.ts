// Puts `node:timers` and `node:timers/promises` on fake time. They keep Bun's real timer functions for themselves, so
// from Bun 1.5 on its fakes miss them.

import * as timersAsImported from "node:timers";
import * as promisesAsImported from "node:timers/promises";
import { NativePromise } from "../../os/event-loop.js";
import { listen, stopListening } from "../../timers/abort.js";
import { Feed } from "../../timers/feed.js";
import { entries } from "./built-ins.js";
import type { Functions, Patches } from "./patches.js";

type TimerFunctions = Pick<typeof timersAsImported, "setTimeout" | "setInterval" | "clearTimeout" | "clearInterval">;

interface Options {
  readonly signal?: AbortSignal | undefined;
  readonly ref?: boolean | undefined;
}

/** Any other call fails without making a timer, so Bun's own function can give the right error. */
function makesTimer(delay: unknown = 1, options: unknown = {}): boolean {
  if (typeof delay !== "number" || typeof options !== "object" || options === null) return false;
  const { signal, ref = true } = options as Options;
  return typeof ref === "boolean" && (signal === undefined || signal?.aborted === false);
}

function timeout(on: TimerFunctions, delay: unknown, value: unknown, { signal, ref }: Options = {}): Promise<unknown> {
  return new NativePromise((resolve, reject) => {
    const wait = {
      settle(error?: Error): void {
        on.clearTimeout(timer);
        if (signal) stopListening(signal, wait);
        if (error) reject(error);
        else resolve(value);
      },
    };
    const timer = on.setTimeout(() => wait.settle(), delay as number);
    if (ref === false) timer.unref();
    if (signal) listen(signal, wait);
  });
}

function interval(on: TimerFunctions, delay: unknown, value: unknown, { signal, ref }: Options = {}): Feed<unknown> {
  return new Feed(signal, (push) => {
    const timer = on.setInterval(() => push(value), delay as number);
    if (ref === false) timer.unref();
    return { demand() {}, close: () => on.clearInterval(timer) };
  });
}

/**
 * Sends both modules' timers to the global timer functions as they are now, while `isOn` and until `patches` is undone.
 */
export function redirectNodeTimers(patches: Patches, isOn: () => boolean = () => true): void {
  const on = { setTimeout, setInterval, clearTimeout, clearInterval } as unknown as TimerFunctions;
  patches.wrapModule("node:timers", timersAsImported, (inner, timers) => {
    for (const [name, global] of entries(on as Functions))
      inner.wrapUnlessMocked(timers, name, (real, args) => (isOn() ? global : real)(...args));
  });
  patches.wrapModule("node:timers/promises", promisesAsImported, (inner, promises) => {
    for (const [name, make] of entries({ setTimeout: timeout, setInterval: interval })) {
      inner.wrapUnlessMocked(promises, name, (real, [delay, value, options]) =>
        isOn() && makesTimer(delay, options) ? make(on, delay, value, options as Options) : real(delay, value, options),
      );
    }
    inner.wrapUnlessMocked(promisesAsImported.scheduler, "wait", (real, [delay, options]) =>
      isOn() && makesTimer(delay, options) ? timeout(on, delay, undefined, options as Options) : real(delay, options),
    );
  });
}
