// bun run pack: builds the package in a fresh folder, and leaves bun-clock-<version>.tgz in the checkout's root.
//
// A checkout and a git URL run the TypeScript source as it is. The tarball also has JavaScript, because bundlers such
// as Next.js's do not compile TypeScript in node_modules. Nothing else in the checkout changes, not even node_modules,
// so packs can run side by side. One that is killed leaves only its folder, which the next pack removes.

import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import manifest from "../package.json";

const ROOT = join(import.meta.dir, "..");
const CACHE = join(ROOT, ".cache");
const TARBALL = `${manifest.name}-${manifest.version}.tgz`;
const BUILD_TOOLS = ["typescript", "bun-types", "@types/node"] as const;
/** Bun accepts no map without the source in it. */
const EMIT = "--noEmit false --rootDir src --outDir dist --declaration --declarationMap --sourceMap --inlineSources";

/** Runs this very Bun, whatever `bun` stands for on the path. Its output is shown only if it fails. */
function bun(cwd: string, ...args: string[]): void {
  const { success, stdout, stderr } = Bun.spawnSync([process.execPath, ...args], { cwd });
  if (!success) throw new Error(`bun ${args.join(" ")} failed\n${stdout}${stderr}`);
}

function writeManifest(folder: string, fields: object): void {
  writeFileSync(join(folder, "package.json"), `${JSON.stringify(fields, null, 2)}\n`);
}

/** The lock file keeps the versions of these and of what they depend on. Bun drops the rest of it. */
function installBuildTools(folder: string): void {
  const dependencies = Object.fromEntries(BUILD_TOOLS.map((name) => [name, manifest.devDependencies[name]]));
  writeManifest(folder, { name: manifest.name, dependencies });
  bun(folder, "install", "--ignore-scripts");
}

function packedManifest(): object {
  const { private: _private, scripts: _scripts, devDependencies: _devDependencies, ...shared } = manifest;
  const built = (source: string, extension: string): string =>
    source.replace(/\bsrc\/(.*)\.ts$/, `dist/$1${extension}`);
  const entries = Object.entries(manifest.exports).map(([name, source]) => [
    name,
    source.endsWith(".ts") ? { types: built(source, ".d.ts"), default: built(source, ".js") } : source,
  ]);
  return {
    ...shared,
    exports: Object.fromEntries(entries),
    bin: { "bun-clock": built(manifest.bin["bun-clock"], ".js") },
    files: [...manifest.files, "dist"],
  };
}

/**
 * Bun reads a file's source map only if the file begins with `// @bun`, which also tells it to run the file as it is.
 * It then reads the text as Latin-1 and gives it no `require`. So other characters are escaped, and the few files
 * that call `require` stay unmarked: a stack trace shows their JavaScript.
 */
function markForBun(path: string): void {
  const code = readFileSync(path, "utf8");
  if (code.includes('require("')) return;
  const ascii = code.replace(/[\x80-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  writeFileSync(path, ascii.replace(/^(#!.*\n)?/, "$1// @bun\n"));
  const map = JSON.parse(readFileSync(`${path}.map`, "utf8"));
  // A semicolon stands for a line, here the one that was added.
  writeFileSync(`${path}.map`, JSON.stringify({ ...map, mappings: `;${map.mappings}` }));
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Each pack's folder is named for its process. */
function removeAbandonedFolders(): void {
  for (const name of readdirSync(CACHE).filter((entry) => entry.startsWith("pack-"))) {
    const pid = /^pack-(\d+)-/.exec(name)?.[1];
    if (!pid || !isRunning(Number(pid))) rmSync(join(CACHE, name), { recursive: true, force: true });
  }
}

// Inside the checkout, so that the finished tarball can be moved into place in one step.
mkdirSync(CACHE, { recursive: true });
removeAbandonedFolders();
const folder = mkdtempSync(join(CACHE, `pack-${process.pid}-`));
try {
  for (const path of [...manifest.files, "README.md", "LICENSE", "tsconfig.json", "bun.lock"])
    cpSync(join(ROOT, path), join(folder, path), { recursive: true });
  installBuildTools(folder);
  writeManifest(folder, packedManifest());
  bun(folder, "node_modules/typescript/bin/tsc", ...EMIT.split(" "));
  for (const path of new Bun.Glob("dist/**/*.js").scanSync({ cwd: folder, absolute: true })) markForBun(path);
  bun(folder, "pm", "pack", "--filename", TARBALL);
  renameSync(join(folder, TARBALL), join(ROOT, TARBALL));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
console.log(join(ROOT, TARBALL));
