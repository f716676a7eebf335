/** Functions of other objects that are replaced for a while. */
export class Patches {
  readonly #undo: (() => void)[] = [];

  get isActive(): boolean {
    return this.#undo.length > 0;
  }

  /** Through a proxy, which keeps the marks that libraries look for on a fake, such as `setTimeout.clock`. */
  wrap<Name extends string, Args extends unknown[], Result>(
    owner: Record<Name, (...args: Args) => Result>,
    name: Name,
    wrapper: (original: (...args: Args) => Result, args: Args) => Result,
  ): void {
    const original = owner[name];
    let isActive = true;
    const proxy = new Proxy(original, {
      apply: (_original, self, args: Args) =>
        isActive ? wrapper((...passed) => original.apply(self, passed), args) : original.apply(self, args),
    });
    owner[name] = proxy;
    this.#undo.push(() => {
      // Somebody who has saved the proxy, or put a fake of their own on top, is left with one that does nothing.
      isActive = false;
      if (owner[name] === proxy) owner[name] = original;
    });
  }

  onUndo(undo: () => void): void {
    this.#undo.push(undo);
  }

  undo(): void {
    for (const undo of this.#undo.splice(0)) undo();
  }
}
