// What waits need of Bun's event loop, in forms that other libraries' fakes do not reach.

/** The engine's own, whatever the global has been replaced with. */
export const NativePromise = (async () => {})().constructor as PromiseConstructor;

/** A global timer function as it was before `@sinonjs/fake-timers`, which keeps the original on its clock. */
export function unfaked<Name extends "setImmediate" | "setTimeout" | "clearTimeout">(
  name: Name,
): (typeof globalThis)[Name] {
  let found = globalThis[name] as (typeof globalThis)[Name] & { clock?: Record<string, unknown> };
  while (typeof found.clock?.[`_${name}`] === "function") found = found.clock[`_${name}`] as typeof found;
  return found;
}

/** Calls back in the next turn of the event loop. Bun's own fakes leave it alone. */
export const nextTurn: (callback: () => void) => NodeJS.Immediate = unfaked("setImmediate");

/**
 * Calls a function outside the caller's `AsyncLocalStorage` context. What serves many waits is started this way, or
 * it would hold on to the store of the first. Not imported, because a bundler would hoist that into every program.
 */
export const withoutContext = process.getBuiltinModule("node:async_hooks").AsyncLocalStorage.snapshot();

const resolved = NativePromise.resolve();

/** `queueMicrotask`, which fake timers replace. */
export const soon = (job: () => unknown): void => void resolved.then(job);

// A port that nobody writes to holds the process as a timer would, and no fake timers take it for one of theirs.
const { port1: holder } = new MessageChannel() as unknown as { port1: { ref(): void; unref(): void } };
let holds = 0;

/** Makes a switch that keeps the process alive while it is on. */
export function createKeepAlive(): (alive: boolean) => void {
  let isOn = false;
  return (alive) => {
    if (alive === isOn) return;
    isOn = alive;
    holds += alive ? 1 : -1;
    if (holds === 0) holder.unref();
    else holder.ref();
  };
}
