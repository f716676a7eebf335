/** Makes a value on first use. A failure is not kept, so the next use tries again. */
export function lazy<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

/**
 * Like `lazy`, for what holds a descriptor or a mapping: `bun --hot` evaluates modules again and keeps only
 * `globalThis`. Other installed versions see the same value, so change `key` when its shape changes.
 */
export function lazyAcrossReloads<T>(key: string, make: () => T): () => T {
  return lazy(() => {
    const store = globalThis as unknown as Record<symbol, T | undefined>;
    const symbol = Symbol.for(`bun-clock.${key}`);
    store[symbol] ??= make();
    return store[symbol];
  });
}
