import { mock } from "bun:test";
import {
  apply,
  construct,
  defineProperty,
  deleteProperty,
  entries,
  getBuiltinModule,
  getOwnPropertyDescriptor,
  getOwnPropertyDescriptors,
  getOwnPropertySymbols,
  hasOwn,
  tryDefine,
  trySet,
} from "./built-ins.js";

const { module: mockModule } = mock;

type Wrapper<Args extends unknown[], Result> = (
  original: (...args: Args) => Result,
  args: Args,
  self: unknown,
) => Result;

/** An object's functions, for code that passes on any arguments that it is given. */
export type Functions<Name extends string = string> = Record<Name, (...args: unknown[]) => unknown>;

/** The names of the methods that an object has of its own, and that can be replaced. */
export const functionsOf = (owner: object): string[] =>
  entries(getOwnPropertyDescriptors(owner))
    .filter(([name, { value, writable }]) => typeof value === "function" && writable && name !== "constructor")
    .map(([name]) => name);

/** The key of a field that Bun keeps under a symbol of its own. */
export const symbolNamed = (owner: object, name: string): symbol | undefined =>
  getOwnPropertySymbols(owner).find(({ description }) => description === name);

/** Sends each of these methods through `wrapper`. They are defined on the object itself, as Bun's can be read-only. */
export function replaceMethods(
  owner: unknown,
  methods: readonly PropertyKey[],
  wrapper: (call: () => unknown, args: unknown[]) => unknown,
): void {
  for (const name of methods) {
    const method = (owner as Functions | undefined)?.[name as string];
    if (typeof method !== "function") continue;
    const value = (...args: unknown[]): unknown => wrapper(() => method.apply(owner, args), args);
    defineProperty(owner, name, { value, configurable: true, writable: true });
  }
}

/** Calls `onCall` before each of these methods. */
export function interceptCalls(
  owner: unknown,
  methods: readonly PropertyKey[],
  onCall: (...args: unknown[]) => unknown,
): void {
  replaceMethods(owner, methods, (call, args) => {
    onCall(...args);
    return call();
  });
}

/** The same callback, with `before` run first. */
export function precededBy(
  before: (...args: unknown[]) => unknown,
  callback: unknown,
): (...args: unknown[]) => unknown {
  return function (this: unknown, ...args) {
    before(...args);
    return (callback as ((...args: unknown[]) => unknown) | undefined)?.apply(this, args);
  };
}

/** For each of our proxies, the function that it stands for. */
const originals = new WeakMap<object, unknown>();

const unwrapped = (value: unknown): unknown =>
  originals.has(value as object) ? unwrapped(originals.get(value as object)) : value;

/** Functions of other objects that are replaced for a while. */
export class Patches {
  readonly #undo: (() => void)[] = [];
  readonly #publishers: (() => void)[] = [];
  #publishedIn = Bun.main;

  get isActive(): boolean {
    return this.#undo.length > 0;
  }

  /**
   * Sends calls of a function, with or without `new`, through `wrapper`. The replacement is a proxy, so it keeps the
   * properties that libraries look for, such as `setTimeout.clock`.
   */
  wrap<Name extends string, Args extends unknown[], Result>(
    owner: Record<Name, (...args: Args) => Result>,
    name: Name,
    wrapper: Wrapper<Args, Result>,
  ): void {
    const original = owner[name];
    const wasInherited = !hasOwn(owner, name);
    let isActive = true;
    const through = (call: (...args: Args) => Result, args: Args, self?: unknown): Result =>
      isActive ? wrapper(call, args, self) : call(...args);
    const proxy: typeof original = new Proxy(original, {
      apply: (_original, self, args: Args) => through((...passed) => apply(original, self, passed), args, self),
      construct: (_original, args: Args, subclass) =>
        through((...passed) => construct(original, passed, subclass === proxy ? original : subclass), args) as object,
    });
    if (!trySet(owner, name, proxy)) return;
    originals.set(proxy, original);
    // So that `new Worker(url).constructor` is still the global `Worker`.
    if (original.prototype?.constructor === original) this.define(original.prototype, "constructor", proxy);
    this.#undo.push(() => {
      // Somebody who has saved the proxy, or put a fake of their own on top, is left with one that only passes calls
      // on.
      isActive = false;
      if (owner[name] !== proxy) return;
      if (wasInherited) delete (owner as Partial<typeof owner>)[name];
      else owner[name] = original;
    });
  }

  /** Gives a property this value, whatever its getter would say. */
  define(owner: object, name: string, value: unknown): void {
    const before = getOwnPropertyDescriptor(owner, name);
    if (!tryDefine(owner, name, { value, configurable: true })) return;
    this.#undo.push(() => (before ? tryDefine(owner, name, before) : deleteProperty(owner, name)));
  }

  /** Takes a property of an object's own away. */
  hide(owner: object, name: string): void {
    const before = getOwnPropertyDescriptor(owner, name);
    if (before && deleteProperty(owner, name)) this.#undo.push(() => tryDefine(owner, name, before));
  }

  /**
   * Like `wrap`, unless the function is missing or a test's mock. Behind a proxy, `expect` would not know it for one.
   */
  wrapUnlessMocked(owner: object | undefined, name: string, wrapper: Wrapper<unknown[], unknown>): void {
    const found = (owner as Partial<Functions> | undefined)?.[name];
    if (typeof found === "function" && !("mock" in found)) this.wrap(owner as Functions, name, wrapper);
  }

  /**
   * Lets `patch` wrap the exports of a built-in module, and makes the names that other files have imported follow.
   * Node's way to do that, `syncBuiltinESMExports`, would also publish other people's spies on every built-in module.
   */
  wrapModule(name: string, imported: object, patch: (patches: Patches, exports: Functions) => void): void {
    const exports = getBuiltinModule(name) as Functions;
    const inner = new Patches();
    function publish(change: () => void): void {
      // Where the two differ, the test has a mock or a spy of its own on this module, which must stay as it is.
      const isUntouched = entries(imported).every(
        ([key, value]) =>
          typeof value !== "function" || key === "default" || originals.has(value) || value === unwrapped(exports[key]),
      );
      change();
      if (isUntouched) mockModule(name, () => exports);
    }
    publish(() => patch(inner, exports));
    this.#publishers.push(() => publish(() => {}));
    this.#undo.push(() => publish(() => inner.undo()));
  }

  /** For patches that outlast a test file. At its end, Bun 1.5 gives the imported names their old values back. */
  publishInThisFile(): void {
    if (this.#publishedIn !== Bun.main) for (const publish of this.#publishers) publish();
    this.#publishedIn = Bun.main;
  }

  undo(): void {
    for (const undo of this.#undo.splice(0).reverse()) undo();
  }
}
