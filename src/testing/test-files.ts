// Notices that the test runner has gone on to another file. Bun has no hook for that, and a file's top-level code comes
// before any of its tests.

export class TestFiles {
  /** The file that is running. Undefined while the preloads still are. */
  current: string | undefined;
  readonly #onNewFile: () => void;

  /** `onNewFile` must set `current` to `Bun.main`. It can be called more than once for a file. */
  constructor(pluginName: string, onNewFile: () => void) {
    this.#onNewFile = onNewFile;
    // Bun asks plugins to resolve a test file just before it runs that.
    Bun.plugin({
      name: pluginName,
      setup(build) {
        build.onResolve({ filter: /[._](test|spec)\.[cm]?[jt]sx?$/ }, ({ path }) => {
          if (path === Bun.main) onNewFile();
          return undefined;
        });
      },
    });
  }

  /** The plugin sees only files named like `*.test.ts`. This finds any other, and says whether one has begun. */
  poll(): boolean {
    const isNew = this.current !== undefined && this.current !== Bun.main;
    if (isNew) this.#onNewFile();
    return isNew;
  }
}
