// An async iterator fed by callbacks. A generator would not do: its `return` waits behind a pending `next`.

import { abortError, listen, stopListening } from "./abort.js";

export interface Producer {
  /** Says whether a consumer is waiting: when that changes, and again after each value. */
  demand(wanted: boolean): void;
  close(): void;
}

const DONE = { done: true, value: undefined } as const;

export class Feed<T> implements AsyncIterableIterator<T>, AsyncDisposable {
  readonly #signal: AbortSignal | undefined;
  readonly #values: T[] = [];
  readonly #waiting: PromiseWithResolvers<IteratorResult<T>>[] = [];
  /** Undefined once the feed has ended. */
  #producer: Producer | undefined;
  /** Kept for the next `next` when nobody was waiting. */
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
    if (signal) listen(signal, this.#end);
  }

  next(): Promise<IteratorResult<T>> {
    if (this.#values.length > 0) return Promise.resolve({ done: false, value: this.#values.shift() as T });
    if (!this.#producer) {
      const error = this.#error;
      this.#error = undefined;
      return error ? Promise.reject(error) : Promise.resolve(DONE);
    }
    const next = Promise.withResolvers<IteratorResult<T>>();
    if (this.#waiting.push(next) === 1) this.#producer.demand(true);
    return next.promise;
  }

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
    this.#producer.demand(this.#waiting.length > 0);
  };

  readonly #end = (error: unknown): void => {
    if (this.#signal) stopListening(this.#signal, this.#end);
    this.#producer?.close();
    this.#producer = undefined;
    this.#values.length = 0;
    const first = error ? this.#waiting.shift() : undefined;
    first?.reject(error);
    this.#error = first ? undefined : error;
    for (const next of this.#waiting.splice(0)) next.resolve(DONE);
  };
}
