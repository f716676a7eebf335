import { wrongType } from "../clock/arguments.js";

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

/** By shape, as in Node: a polyfill's signal will do, and so will Bun's own while a DOM library has the global. */
export function checkSignal(signal: unknown): void {
  const { aborted, addEventListener, removeEventListener } = (signal ?? {}) as Partial<AbortSignal>;
  const isSignal =
    typeof aborted === "boolean" && typeof addEventListener === "function" && typeof removeEventListener === "function";
  if (signal !== undefined && !isSignal) throw wrongType("signal", "an AbortSignal", signal);
}

export interface Abortable {
  settle(error: Error): void;
}

/**
 * One listener for each signal: an EventTarget searches its listeners on every add and remove, which would make
 * 100,000 waits on one signal quadratic.
 */
class Listener {
  readonly waits = new Set<Abortable>();
  /** A signal that follows this one, and hears of the abort even if an earlier listener stops the event. */
  readonly follower: AbortSignal | undefined;
  readonly #signal: AbortSignal;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
    try {
      this.follower = (signal.constructor as typeof AbortSignal).any([signal]);
    } catch {
      // A polyfill may have no `any`.
    }
  }

  readonly onAbort = (): void => {
    if (!this.#signal.aborted || this.waits.size === 0) return;
    // One error for all, because capturing a stack costs more than the rest of a wait.
    const error = abortError(this.#signal);
    for (const wait of this.waits) wait.settle(error);
  };
}

const listeners = new WeakMap<AbortSignal, Listener>();

export function listen(signal: AbortSignal, wait: Abortable): void {
  let listener = listeners.get(signal);
  if (!listener) {
    listener = new Listener(signal);
    listeners.set(signal, listener);
  }
  if (listener.waits.size === 0) {
    signal.addEventListener("abort", listener.onAbort);
    listener.follower?.addEventListener("abort", listener.onAbort);
  }
  listener.waits.add(wait);
}

export function stopListening(signal: AbortSignal, wait: Abortable): void {
  const listener = listeners.get(signal);
  if (!listener?.waits.delete(wait) || listener.waits.size > 0) return;
  signal.removeEventListener("abort", listener.onAbort);
  listener.follower?.removeEventListener("abort", listener.onAbort);
}
