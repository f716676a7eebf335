// Puts `node:timers` and `node:timers/promises` on fake time. They keep Bun's real timer functions for themselves, so
// from Bun 1.5 on its fakes miss them.

import { mock } from "bun:test";
import timers, * as timersAsImported from "node:timers";
import promises, * as promisesAsImported from "node:timers/promises";
import { NativePromise } from "../../os/event-loop.js";
import { listen, stopListening } from "../../timers/abort.js";
import { Feed } from "../../timers/feed.js";
import { Patches } from "./patches.js";

const NAMES = ["setTimeout", "setInterval", "clearTimeout", "clearInterval"] as const;

type TimerFunctions = Pick<typeof timers, (typeof NAMES)[number]>;
type Loose<Name extends string> = Record<Name, (...args: unknown[]) => unknown>;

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
 * Makes the names that other files have imported follow a change to a module's exports. Node's way to do that,
 * `syncBuiltinESMExports`, would also publish other people's spies on every built-in module, and leave them there.
 */
function changeModule(name: string, exports: typeof timers | typeof promises, change: () => void): void {
  const imported = exports === timers ? timersAsImported : promisesAsImported;
  // Where the two differ, the test has a mock or a spy of its own on this module, which must stay.
  const isUntouched = imported.setTimeout === exports.setTimeout && imported.setInterval === exports.setInterval;
  change();
  if (isUntouched) mock.module(name, () => exports);
}

/** Sends both modules' timers to the global timer functions as they are now, while `isOn` and until `patches` is undone. */
export function redirectNodeTimers(patches: Patches, isOn: () => boolean = () => true): void {
  const on = { setTimeout, setInterval, clearTimeout, clearInterval } as unknown as TimerFunctions;
  const ofTimers = new Patches();
  changeModule("node:timers", timers, () => {
    for (const name of NAMES)
      ofTimers.wrap(timers as Loose<typeof name>, name, (real, args) =>
        isOn() ? (on as Loose<typeof name>)[name](...args) : real(...args),
      );
  });
  const ofPromises = new Patches();
  changeModule("node:timers/promises", promises, () => {
    for (const [name, make] of [
      ["setTimeout", timeout],
      ["setInterval", interval],
    ] as const) {
      ofPromises.wrap(promises as Loose<typeof name>, name, (real, [delay, value, options]) =>
        isOn() && makesTimer(delay, options) ? make(on, delay, value, options as Options) : real(delay, value, options),
      );
    }
    ofPromises.wrap(promises.scheduler as Loose<"wait">, "wait", (real, [delay, options]) =>
      isOn() && makesTimer(delay, options) ? timeout(on, delay, undefined, options as Options) : real(delay, options),
    );
  });
  patches.onUndo(() => {
    changeModule("node:timers", timers, () => ofTimers.undo());
    changeModule("node:timers/promises", promises, () => ofPromises.undo());
  });
}
