// Making the package, and installing it with each package manager.

import { afterAll, beforeAll, expect, test } from "bun:test";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import manifest from "../../package.json";
import { expectBetween } from "../support/expect.ts";
import { testIf } from "../support/needs.ts";
import { BUN, output, ROOT, temporaryFolder } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";
import { commitAll, copyCheckout, filesIn, pack, TARBALL } from "./pack.ts";

allowSlowMachine();

const folder = temporaryFolder();
const inFolder = (name) => join(folder.path, name);
const tarball = inFolder(`checkout/${TARBALL}`);

beforeAll(() => pack(copyCheckout(inFolder("checkout"))));
afterAll(() => folder[Symbol.dispose]());

const digest = (bytes) => Bun.hash(bytes).toString(16);

async function contentsOf(archive) {
  const files = [...(await filesIn(archive))].map(async ([path, file]) => [path, digest(await file.bytes())]);
  return Object.fromEntries(await Promise.all(files));
}

/** Every file but the tarball. */
function stateOf(cwd) {
  const paths = [...new Bun.Glob("**").scanSync({ cwd, dot: true })].filter((path) => path !== TARBALL);
  return Object.fromEntries(paths.map((path) => [path, digest(readFileSync(join(cwd, path)))]));
}

test("the checkout cannot be published, and has no script that a package manager would run by itself", () => {
  expect(manifest.private).toBe(true);
  const automatic = /^((pre|post)\w+|install|publish|build)$/;
  expect(Object.keys(manifest.scripts).filter((name) => automatic.test(name))).toEqual([]);
});

test("two packs at once in a fresh clone both succeed, give a whole tarball, and change nothing else", async () => {
  const cwd = copyCheckout(inFolder("twice"));
  const before = stateOf(cwd);
  // Each is read as soon as it is there, while the other pack may still be running.
  const packs = await Promise.all([pack(cwd).then(contentsOf), pack(cwd).then(contentsOf)]);
  expect(packs).toEqual(Array(2).fill(await contentsOf(tarball)));
  expect(stateOf(cwd)).toEqual(before);
});

test("a pack removes the folder of one that was killed", async () => {
  const cwd = copyCheckout(inFolder("killed"));
  const folders = () => (existsSync(join(cwd, ".cache")) ? readdirSync(join(cwd, ".cache")) : []);
  const killed = Bun.spawn([BUN, "scripts/pack.ts"], { cwd });
  while (folders().length === 0) await Bun.sleep(1);
  killed.kill("SIGKILL");
  await killed.exited;
  expect(folders()).toHaveLength(1);
  await pack(cwd);
  expect(folders()).toEqual([]);
});

test("a pack that fails says why, and leaves nothing behind", async () => {
  const cwd = copyCheckout(inFolder("broken"));
  writeFileSync(join(cwd, "src/broken.ts"), 'export const count: number = "text";');
  const before = stateOf(cwd);
  await expect(pack(cwd)).rejects.toThrow("broken.ts");
  expect(stateOf(cwd)).toEqual(before);
  expect(existsSync(join(cwd, TARBALL))).toBe(false);
});

testIf(process.platform !== "win32", "needs sh")("a pack works where `bun` is a wrapper script", async () => {
  const [bin, cwd] = [inFolder("bin"), copyCheckout(inFolder("wrapped"))];
  mkdirSync(bin);
  // It stays as Bun's parent, as a version manager's shim may.
  writeFileSync(join(bin, "bun"), `#!/bin/sh\n"${BUN}" "$@"\nexit $?\n`, { mode: 0o755 });
  await output([join(bin, "bun"), "run", "pack"], { cwd, env: { PATH: `${bin}${delimiter}${process.env.PATH}` } });
  expect(await contentsOf(join(cwd, TARBALL))).toEqual(await contentsOf(tarball));
});

const PNPM = ["node", join(ROOT, "node_modules/pnpm/bin/pnpm.cjs")];
const MANAGERS = {
  Bun: { add: [BUN, "add", `--cache-dir=${inFolder("bun-cache")}`], plainPack: [BUN, "pm", "pack"] },
  // From version 12 on, npm refuses a git URL without `--allow-git`.
  npm: {
    add: ["npm", "install", "--no-audit", "--allow-git=root", `--cache=${inFolder("npm-cache")}`],
    plainPack: ["npm", "pack"],
  },
  pnpm: { add: [...PNPM, "add", `--store-dir=${inFolder("pnpm-store")}`], plainPack: [...PNPM, "pack"] },
};

const [, MAIN_EXAMPLE] = /```ts\n(.*?)```/s.exec(readFileSync(join(ROOT, "README.md"), "utf8"));

/** Returns the names of the folders that the installed package has its code in. */
async function installAndRun(name, add, source) {
  const cwd = inFolder(name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), "{}");
  writeFileSync(join(cwd, "main.ts"), MAIN_EXAMPLE);
  await output([...add, source], { cwd });
  const before = Date.now();
  // Without the flag, Bun would look on the registry for a package that the install had left out.
  const printed = await output([BUN, "--no-install", "main.ts"], { cwd });
  expectBetween(Number.parseInt(printed, 10), before - 1000, Date.now() + 1000);
  expect(await output([BUN, "run", "--silent", "bun-clock", "realtime"], { cwd })).toStartWith("CLOCK_REALTIME ");
  return readdirSync(join(cwd, "node_modules/bun-clock")).filter((entry) => entry === "dist" || entry === "src");
}

/** In CI a missing tool is a failure, not a skip. */
const withNode = testIf(process.env.CI || Bun.which("npm"), "needs Node and npm");

for (const [manager, { add, plainPack }] of Object.entries(MANAGERS)) {
  const testManager = manager === "Bun" ? test : withNode;

  testManager(`${manager} installs the tarball, and the README's example runs`, async () =>
    expect(await installAndRun(`${manager}-tarball`, add, tarball)).toContain("dist"),
  );

  testManager(`${manager} installs the source from a git URL, and the README's example runs`, async () => {
    const url = await commitAll(copyCheckout(inFolder(`${manager}-repository`)));
    expect(await installAndRun(`${manager}-git`, add, url)).toEqual(["src"]);
  });

  testManager(`${manager}'s own pack of the checkout gives the source, and the README's example runs`, async () => {
    const cwd = copyCheckout(inFolder(`${manager}-checkout`));
    const before = stateOf(cwd);
    await output(plainPack, { cwd });
    expect(stateOf(cwd)).toEqual(before);
    expect(await installAndRun(`${manager}-plain`, add, join(cwd, TARBALL))).toEqual(["src"]);
  });
}
