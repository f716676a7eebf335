// Values and modules that are made on first use.

import { refusal } from "./errors.js";

/** Taken at load, because a test may replace it or remove it before some part's first use. */
export const { getBuiltinModule } = process;

/** Makes a value on first use. A failure is not kept, so the next use tries again. */
export function lazy<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

/**
 * A value that all installed copies of the library on this thread share. It also survives `bun --hot`, which runs
 * the modules again but keeps `globalThis`. Other versions see it too, so change `key` when its shape changes.
 */
export function threadWide<T>(key: string, make: () => T): T {
  const symbol = Symbol.for(`bun-clock.${key}`);
  if (!(symbol in globalThis)) Object.defineProperty(globalThis, symbol, { value: make() });
  return (globalThis as unknown as Record<symbol, T>)[symbol] as T;
}

/**
 * Loads one of the library's modules. It is named twice: in a plain `require`, the only form that bundlers follow,
 * and by its `path` under src/, for a Bun macro, where `require` is not defined.
 */
export function loadModule<Module>(path: string, plainRequire: () => Module): Module {
  try {
    try {
      return plainRequire();
    } catch (error) {
      // `typeof require` cannot tell, because Bun replaces it with "function" even in a macro.
      if (!(error instanceof ReferenceError && /\brequire\b/.test(error.message))) throw error;
      // Not `import.meta.require`, which `bun build --bytecode` turns into a syntax error. And not through
      // `process`: `bun compile` would see that call, warn of it, and take in every file that the path could name.
      return getBuiltinModule("node:module").createRequire(import.meta.url)(`../${path}.js`);
    }
  } catch (cause) {
    // Without a descriptor Bun may say only that the module was not found, so see whether one can be had.
    const code = descriptorShortage();
    if (code === undefined) throw explainIfBundled(path, cause);
    const reason = `no file descriptor is free to load ${path}; close some or raise \`ulimit -n\``;
    throw Object.assign(refusal(code, "open", "bun-clock", reason), { cause });
  }
}

/** Webpack leaves a `require` in an ES module as it is, and does not put that module in the bundle. */
function explainIfBundled(path: string, cause: unknown): unknown {
  if ((cause as NodeJS.ErrnoException | undefined)?.code !== "MODULE_NOT_FOUND") return cause;
  const remedy =
    "If this is a bundle, such as webpack's, keep bun-clock out of it: use `externals`, or in Next.js `serverExternalPackages`";
  return Object.assign(refusal("ENOENT", "require", "bun-clock", `Cannot find module ${path}. ${remedy}`), { cause });
}

/** The code of the error, unless a descriptor can be opened now. */
function descriptorShortage(): "EMFILE" | "ENFILE" | undefined {
  const { closeSync, openSync } = getBuiltinModule("node:fs");
  try {
    closeSync(openSync("/dev/null", "r"));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "EMFILE" || code === "ENFILE") return code;
  }
  return undefined;
}
