// Gets the checkout ready for `bun pm pack`, and puts it back afterwards.
//
//   prepare   emits JavaScript into dist/ and declarations into types/, and points package.json at the JavaScript
//   restore   undoes that
//   guard     restores once the packing process has gone, because a pack that fails never runs `postpack`
//
// A checkout and a git URL run the TypeScript source as it is. The tarball needs JavaScript, because bundlers such as
// Next.js's do not compile TypeScript in node_modules.

import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const ROOT = join(import.meta.dir, "..");
const MANIFEST = join(ROOT, "package.json");
const SAVED_MANIFEST = join(ROOT, ".cache/package.json.before-pack");
const IS_LINUX = process.platform === "linux";

function run(...args: string[]): void {
  const { success } = Bun.spawnSync([process.execPath, ...args], {
    cwd: ROOT,
    stdio: ["ignore", "inherit", "inherit"],
  });
  if (!success) throw new Error(`bun ${args.join(" ")} failed`);
}

function packedManifest(text: string): string {
  const manifest = JSON.parse(text.replace(/\bsrc\/([\w/-]+)\.ts"/g, 'dist/$1.js"'));
  manifest.files.push("dist");
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

function prepare(): void {
  // In case the machine went down in the middle of the last pack.
  restore();
  try {
    run("install", "--frozen-lockfile");
    run(
      ..."node_modules/typescript/bin/tsc --noEmit false --rootDir src --outDir dist --declaration --declarationDir types".split(
        " ",
      ),
    );
    const original = readFileSync(MANIFEST, "utf8");
    mkdirSync(dirname(SAVED_MANIFEST), { recursive: true });
    writeFileSync(SAVED_MANIFEST, original);
    // On Linux it shares our output, so a program that reads that to its end has also waited for the restore.
    const output = IS_LINUX ? "inherit" : "ignore";
    const command = [process.execPath, import.meta.path, "guard", `${process.ppid}`];
    Bun.spawn(command, { detached: true, stdio: ["ignore", output, output] }).unref();
    writeFileSync(MANIFEST, packedManifest(original));
  } catch (error) {
    restore();
    throw error;
  }
}

function restore(): void {
  if (existsSync(SAVED_MANIFEST)) renameSync(SAVED_MANIFEST, MANIFEST);
  for (const folder of ["dist", "types"]) rmSync(join(ROOT, folder), { recursive: true, force: true });
}

function isRunning(pid: number): boolean {
  try {
    // A process that has ended stays as a zombie while its parent is still reading our output.
    return IS_LINUX ? !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8")) : process.kill(pid, 0);
  } catch {
    return false;
  }
}

function guard(packer: number): void {
  while (existsSync(SAVED_MANIFEST) && isRunning(packer)) Bun.sleepSync(5);
  if (existsSync(SAVED_MANIFEST)) restore();
}

const [step, pid] = process.argv.slice(2);
if (step === "prepare") prepare();
else if (step === "restore") restore();
else if (step === "guard") guard(Number(pid));
else throw new RangeError("the steps are prepare, restore and guard");
