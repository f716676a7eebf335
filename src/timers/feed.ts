// An async iterator that is fed by callbacks. An async generator would not do: it cannot be closed while a call of
// `next` is still waiting for a value.

import { NativePromise } from "../os/event-loop.js";
import { abortError, listen, stopListening } from "./abort.js";

export interface Producer {
  /** Tells it whether a consumer is waiting for a value. Called when one starts to wait, and after each value. */
  demand(wanted: boolean): void;
  close(): void;
}

const DONE = Object.freeze({ done: true, value: undefined } as const);

export class Feed<T> implements AsyncIterableIterator<T>, AsyncDisposable {
  readonly #signal: AbortSignal | undefined;
  readonly #values: T[] = [];
  readonly #waiting: { resolve(result: IteratorResult<T>): void; reject(error: unknown): void }[] = [];
  readonly #onAbort = { settle: (error: Error): void => this.#end(error) };
  /** Undefined once the feed has ended. */
  #producer: Producer | undefined;
  /** An error that came while nobody was waiting. The following call of `next` rejects with it. */
  #error: unknown;

  constructor(
    signal: AbortSignal | undefined,
    start: (push: (value: T) => void, fail: (error: unknown) => void) => Producer,
  ) {
    this.#signal = signal;
    if (signal?.aborted) {
      this.#error = abortError(signal);
      return;
    }
    this.#producer = start(this.#push, this.#end);
    try {
      if (signal) listen(signal, this.#onAbort);
    } catch (error) {
      this.#end(undefined);
      throw error;
    }
  }

  // A property rather than a method. With only private fields, any two feeds would be equal to a test's `toEqual`.
  readonly next = (): Promise<IteratorResult<T>> => {
    if (this.#values.length > 0) return NativePromise.resolve({ done: false, value: this.#values.shift() as T });
    if (!this.#producer) {
      const error = this.#error;
      this.#error = undefined;
      return error ? NativePromise.reject(error) : NativePromise.resolve(DONE);
    }
    return new NativePromise((resolve, reject) => {
      if (this.#waiting.push({ resolve, reject }) === 1) this.#producer?.demand(true);
    });
  };

  async return(): Promise<IteratorResult<T>> {
    this.#end(undefined);
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.return();
  }

  readonly #push = (value: T): void => {
    if (!this.#producer) return;
    const next = this.#waiting.shift();
    if (next) next.resolve({ done: false, value });
    else this.#values.push(value);
    this.#producer?.demand(this.#waiting.length > 0);
  };

  readonly #end = (error: unknown): void => {
    if (this.#signal) stopListening(this.#signal, this.#onAbort);
    this.#producer?.close();
    this.#producer = undefined;
    this.#values.length = 0;
    const first = error ? this.#waiting.shift() : undefined;
    first?.reject(error);
    this.#error = first ? undefined : error;
    for (const next of this.#waiting.splice(0)) next.resolve(DONE);
  };
}
