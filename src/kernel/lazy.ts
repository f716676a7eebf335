/** Makes a value on first use. A failure is not kept, so the next use tries again. */
export function lazy<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

/**
 * The one value of a name on this thread, for every installed copy of the library and across `bun --hot`, which
 * evaluates modules again and keeps only `globalThis`. Other versions see it too, so change `key` with its shape.
 */
export function threadWide<T>(key: string, make: () => T): T {
  const symbol = Symbol.for(`bun-clock.${key}`);
  if (!(symbol in globalThis)) Object.defineProperty(globalThis, symbol, { value: make() });
  return (globalThis as unknown as Record<symbol, T>)[symbol] as T;
}
