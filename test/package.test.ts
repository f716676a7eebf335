// The package as a user gets it, installed outside the checkout.

import { afterAll, beforeAll, expect, test } from "bun:test";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import manifest from "../package.json";
import { expectAppWorks } from "./support/app.ts";
import { IS_OLD_BUN, testIf, testWith } from "./support/needs.ts";
import { BUN, fixture, output, ROOT, run, temporaryFolder } from "./support/processes.ts";
import { allowSlowMachine } from "./support/time-limit.ts";

allowSlowMachine();

const folder = temporaryFolder();
const tarball = join(folder.path, "bun-clock.tgz");

beforeAll(() => output([BUN, "pm", "pack", "--filename", tarball]));
afterAll(() => folder[Symbol.dispose]());

const STRICT = {
  strict: true,
  noUncheckedIndexedAccess: true,
  exactOptionalPropertyTypes: true,
  noEmit: true,
  skipLibCheck: true,
  target: "esnext",
  lib: ["esnext"],
  types: ["bun-types"],
  typeRoots: [join(ROOT, "node_modules")],
};

async function expectInstallWorks(name, source) {
  const cwd = join(folder.path, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  await output([BUN, "add", source], { cwd, env: { BUN_INSTALL_CACHE_DIR: join(folder.path, "cache") } });
  for (const file of ["app.ts", "consumer.ts"]) cpSync(fixture(file), join(cwd, file));
  await expectAppWorks([BUN, "app.ts"], { cwd });
  expect(await output([BUN, "run", "--silent", "bun-clock", "realtime"], { cwd })).toStartWith("CLOCK_REALTIME ");

  for (const module of ["preserve", "nodenext"]) {
    writeFileSync(
      join(cwd, "tsconfig.json"),
      JSON.stringify({ compilerOptions: { ...STRICT, module }, include: ["*.ts"] }),
    );
    expect(await run([BUN, join(ROOT, "node_modules/typescript/bin/tsc")], { cwd })).toMatchObject({
      stdout: "",
      status: 0,
    });
  }
}

test("the tarball holds the source, the manual and nothing else, and needs nothing", async () => {
  const files = [...(await new Bun.Archive(await Bun.file(tarball).bytes()).files()).keys()];
  expect(files).toContain("package/src/index.ts");
  expect(
    files.filter(
      (file) => !/^package\/(src\/.*\.ts|docs\/[^/]*\.(md|svg)|README\.md|LICENSE|package\.json)$/.test(file),
    ),
  ).toEqual([]);
  expect(Object.keys(manifest).filter((key) => /dependencies/i.test(key))).toEqual(["devDependencies"]);
  expect(Object.keys(manifest.scripts).filter((name) => /install|prepare/.test(name))).toEqual([]);
});

test("publint has nothing to say", async () => {
  const { publint } = await import("publint");
  expect((await publint({ pack: { tarball: await Bun.file(tarball).arrayBuffer() }, strict: true })).messages).toEqual(
    [],
  );
});

testIf(process.env.TEST_FOREIGN !== "wine", "`bun add` fails under Wine")(
  "from a tarball, the import, the types and the command work",
  () => expectInstallWorks("from-tarball", tarball),
);

const withLocalGit = !IS_OLD_BUN ? testWith("git") : testIf(false, "Bun before 1.4 cannot install from a git+file URL");

withLocalGit("from a git URL, the import, the types and the command work", async () => {
  const cwd = join(folder.path, "repository");
  for (const path of ["package.json", "src"]) cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
  await output(
    [
      "sh",
      "-c",
      "git init -q && git add . && git -c user.name=test -c user.email=test@example.invalid commit -qm package",
    ],
    { cwd },
  );
  await expectInstallWorks("from-git", `git+file://${cwd}`);
});

test("the source type-checks under TypeScript 5.9 with the es2022 library", async () => {
  const files = Object.values(manifest.exports).flatMap((path) => (path.endsWith(".ts") ? join(ROOT, path) : []));
  for (const lib of [["es2022"], ["es2022", "dom"]]) {
    const compilerOptions = { ...STRICT, target: "es2022", module: "preserve", lib };
    writeFileSync(join(folder.path, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
    expect(await run([BUN, join(ROOT, "node_modules/typescript5/bin/tsc")], { cwd: folder.path })).toMatchObject({
      stdout: "",
      status: 0,
    });
  }
});
