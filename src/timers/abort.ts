import { wrongType } from "../clock/arguments.js";
import { getBuiltinModule, lazy } from "../kernel/lazy.js";

/** The error of `node:timers/promises`, which Node does not export. */
class AbortError extends Error {
  override readonly name = "AbortError";
  readonly code = "ABORT_ERR";
}

export function abortError(signal: AbortSignal): Error {
  return new AbortError("The operation was aborted", { cause: signal.reason });
}

/** The reason that `AbortSignal.timeout` gives. */
export function timeoutError(): Error {
  return new DOMException("The operation timed out.", "TimeoutError");
}

/**
 * Checks the shape, as Node does. `instanceof` would refuse a polyfill's signal, and also Bun's own while a DOM
 * library has replaced the global class.
 */
export function checkSignal(signal: unknown): void {
  const { aborted, addEventListener, removeEventListener } = (signal ?? {}) as Partial<AbortSignal>;
  const isSignal =
    typeof aborted === "boolean" && typeof addEventListener === "function" && typeof removeEventListener === "function";
  if (signal !== undefined && !isSignal) throw wrongType("signal", "an AbortSignal", signal);
}

interface Abortable {
  settle(error: Error): void;
}

const events = lazy(() => getBuiltinModule("node:events"));

/**
 * An earlier listener could stop the abort event before it reaches ours. A second signal that follows the first is
 * aborted all the same. Making one nearly doubles the cost of a wait, so it is done only if there is such a listener.
 */
function followIfNeeded(signal: AbortSignal): AbortSignal | undefined {
  try {
    if (events().getEventListeners(signal, "abort").length === 0) return undefined;
    return (signal.constructor as typeof AbortSignal).any([signal]);
  } catch {
    // A polyfill's signal may support neither call.
    return undefined;
  }
}

/**
 * Serves all the waits on one signal. An EventTarget searches its listeners on every add and remove, so a listener
 * for each wait would make 100,000 waits on one signal take quadratic time.
 */
class Listener {
  readonly #signal: AbortSignal;
  #follower: AbortSignal | undefined;
  /** A wait that came when there was no other. Most signals never have two, and a Set adds a sixth to a wait's cost. */
  #first: Abortable | undefined;
  #others: Set<Abortable> | undefined;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  get #isIdle(): boolean {
    return !this.#first && !this.#others?.size;
  }

  add(wait: Abortable): void {
    if (!this.#isIdle) {
      this.#others ??= new Set();
      this.#others.add(wait);
      return;
    }
    this.#follower ??= followIfNeeded(this.#signal);
    // As a capturing listener, it runs before any that is added later.
    this.#signal.addEventListener("abort", this.#onAbort, true);
    this.#follower?.addEventListener("abort", this.#onAbort);
    this.#first = wait;
  }

  remove(wait: Abortable): void {
    if (wait === this.#first) this.#first = undefined;
    else if (!this.#others?.delete(wait)) return;
    if (!this.#isIdle) return;
    this.#signal.removeEventListener("abort", this.#onAbort, true);
    this.#follower?.removeEventListener("abort", this.#onAbort);
  }

  readonly #onAbort = (): void => {
    if (!this.#signal.aborted || this.#isIdle) return;
    // One error for all, because capturing a stack costs more than the rest of a wait.
    const error = abortError(this.#signal);
    this.#first?.settle(error);
    for (const wait of this.#others ?? []) wait.settle(error);
  };
}

const listeners = new WeakMap<AbortSignal, Listener>();

export function listen(signal: AbortSignal, wait: Abortable): void {
  let listener = listeners.get(signal);
  if (!listener) {
    listener = new Listener(signal);
    listeners.set(signal, listener);
  }
  listener.add(wait);
}

export function stopListening(signal: AbortSignal, wait: Abortable): void {
  listeners.get(signal)?.remove(wait);
}
