import { mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";

const built = new Map();

/** Builds a file of test/c once, and returns the path of the result. */
export function compile(name, flags = []) {
  if (built.has(name)) return built.get(name);
  const cc = process.env.CC ?? "cc";
  const folder = join(import.meta.dir, "../../.cache", cc.replaceAll("/", "-"));
  const path = join(folder, name);
  mkdirSync(folder, { recursive: true });
  // Built aside and moved into place, because another process may be running the last build.
  const source = join(import.meta.dir, `../c/${name}.c`);
  const { success, stderr } = Bun.spawnSync([
    cc,
    "-O1",
    "-Wall",
    "-Werror",
    ...flags,
    "-o",
    `${path}.${process.pid}`,
    source,
  ]);
  if (!success) throw new Error(stderr.toString());
  renameSync(`${path}.${process.pid}`, path);
  built.set(name, path);
  return path;
}

export const compileLibrary = (name, flags = []) => compile(name, ["-shared", "-fPIC", ...flags]);
