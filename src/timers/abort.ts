import { wrongType } from "../clock/arguments.js";

/** The error of `node:timers/promises`, which Node does not export. */
class AbortError extends Error {
  override readonly name = "AbortError";
  readonly code = "ABORT_ERR";
}

export function abortError(signal: AbortSignal): Error {
  return new AbortError("The operation was aborted", { cause: signal.reason });
}

export function checkSignal(signal: unknown): void {
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw wrongType("signal", "an AbortSignal", signal);
}

type OnAbort = (error: Error) => void;

// One listener for each signal: an EventTarget searches its listeners on every add and remove, which would make
// 100,000 waits on one signal quadratic.
const callbacksOf = new WeakMap<AbortSignal, Set<OnAbort>>();

function dispatch(this: AbortSignal): void {
  if (!this.aborted) return;
  // One error for all, because capturing a stack costs more than the rest of a wait.
  const error = abortError(this);
  for (const callback of callbacksOf.get(this) ?? []) callback(error);
}

export function listen(signal: AbortSignal, callback: OnAbort): void {
  const callbacks = callbacksOf.get(signal);
  if (callbacks) {
    callbacks.add(callback);
    return;
  }
  callbacksOf.set(signal, new Set([callback]));
  signal.addEventListener("abort", dispatch);
}

export function stopListening(signal: AbortSignal, callback: OnAbort): void {
  const callbacks = callbacksOf.get(signal);
  if (!callbacks?.delete(callback) || callbacks.size > 0) return;
  callbacksOf.delete(signal);
  signal.removeEventListener("abort", dispatch);
}
