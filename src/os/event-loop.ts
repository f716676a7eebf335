// What waits need of Bun's event loop, in forms that other libraries' fakes do not reach.

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { max } = Math;
const { notify } = Atomics;

/** The engine's own `Promise`, even if a library has replaced the global one. */
export const NativePromise = (async () => {})().constructor as PromiseConstructor;

/** A global function as it was before `@sinonjs/fake-timers`, which keeps the original on its clock. */
export function unfaked<Original>(found: Original, name: string): Original {
  const original = (found as { clock?: Record<string, Original> }).clock?.[`_${name}`];
  return original ? unfaked(original, name) : found;
}

/** Calls back in the next turn of the event loop. Bun's own fakes leave it alone. */
export const nextTurn: (callback: () => void) => NodeJS.Immediate = unfaked(setImmediate, "setImmediate");

// Not imported, because a bundler would move that import to the start of every program.
const { AsyncLocalStorage } = process.getBuiltinModule("node:async_hooks");

/** Calls a function in the `AsyncLocalStorage` context that it was captured in. */
type InContext = <Result>(job: () => Result) => Result;

export const captureContext = (): InContext => AsyncLocalStorage.snapshot();

/**
 * Starts something that serves many waits outside the caller's context, so that it does not keep that caller's store
 * in memory. Bun has no way to ask for an empty context, so this is the one that the library was loaded in. That can
 * be some request's, and a user's code must therefore never be called in it.
 */
export const withoutContext: InContext = captureContext();

const resolved = NativePromise.resolve();

/** Runs a job in a microtask. It stands in for `queueMicrotask`, which fake timers replace. */
export const soon = (job: () => unknown): void => void resolved.then(job);

// A message port that nobody writes to keeps the process alive while it is referenced. A timer would do that too, but
// fake timers would count it and fire it.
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

/** What `pause` and `Atomics.wait` wait on. */
export const createCell = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));

/** Typed here, because a user's `lib` may be older than it is. */
const { waitAsync } = Atomics as unknown as {
  waitAsync(cell: Int32Array, at: 0, value: 0, ms: number): { value: unknown };
};

/**
 * Waits in real time, or until `cell` is notified. Unlike `setTimeout`, it takes fractions, keeps no process alive,
 * and no library fakes it. The time is never zero, for which it would return without letting the event loop turn.
 */
export async function pause(ms: number, cell = createCell()): Promise<void> {
  await waitAsync(cell, 0, 0, max(1e-9, ms)).value;
}

/** Like `setInterval`, but made of `pause`. Gives the function that stops it, and frees its pending pause at once. */
export function pollEvery(ms: number, onPoll: () => void): () => void {
  const cell = createCell();
  let isOn = true;
  withoutContext(async () => {
    while (isOn) {
      await pause(ms, cell);
      if (isOn) onPoll();
    }
  });
  return () => {
    isOn = false;
    notify(cell, 0);
  };
}
