// The package as a user gets it, installed outside the checkout.

import { afterAll, beforeAll, expect, test } from "bun:test";
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { diagnose } from "bun-clock/system";
import manifest from "../../package.json";
import { expectAppWorks } from "../support/app.ts";
import { expectBetween } from "../support/expect.ts";
import { linksIn } from "../support/links.ts";
import { IS_BEFORE_BUN_14, testIf, testWith } from "../support/needs.ts";
import { BUN, fixture, output, ROOT, run, temporaryFolder } from "../support/processes.ts";
import { allowSlowMachine, TIME_LIMIT_MS } from "../support/time-limit.ts";
import { commitAll, copyCheckout, filesIn, pack, TARBALL } from "./pack.ts";

allowSlowMachine();

const folder = temporaryFolder();
const checkout = copyCheckout(join(folder.path, "checkout"));
const tarball = join(checkout, TARBALL);

beforeAll(() => pack(checkout));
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

const LOOSE = { strict: false, noUncheckedIndexedAccess: false, exactOptionalPropertyTypes: false };

/** Each entry point as a user imports it, with its source. */
const ENTRIES = Object.entries(manifest.exports)
  .filter(([path]) => path !== "./package.json")
  .map(([path, source]) => ({ name: `bun-clock${path.slice(1)}`, source }));

async function install(name, source) {
  const cwd = join(folder.path, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  await output([BUN, "add", source], { cwd, env: { BUN_INSTALL_CACHE_DIR: join(folder.path, "cache") } });
  writeFileSync(join(cwd, "entries.ts"), ENTRIES.map(({ name }) => `import "${name}";\n`).join(""));
  return cwd;
}

async function expectTypeChecks(cwd, files, settings, compiler = "typescript") {
  const compilerOptions = { ...STRICT, module: "preserve", ...settings };
  writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
  const { stdout, status } = await run([BUN, join(ROOT, "node_modules", compiler, "bin/tsc")], { cwd });
  expect({ settings, stdout, status }).toEqual({ settings, stdout: "", status: 0 });
}

async function expectInstallWorks(cwd) {
  for (const file of ["app.ts", "consumer.ts"]) cpSync(fixture(file), join(cwd, file));
  await expectAppWorks([BUN, "app.ts"], { cwd });
  expect(await output([BUN, "run", "--silent", "bun-clock", "realtime"], { cwd })).toStartWith("CLOCK_REALTIME ");
  for (const module of ["preserve", "nodenext"])
    await expectTypeChecks(cwd, ["entries.ts", "app.ts", "consumer.ts"], { module });
}

test("the tarball holds JavaScript, declarations, maps, source, the manual and its examples", async () => {
  const files = await filesIn(tarball);
  const modules = [...new Bun.Glob("**/*.ts").scanSync(join(ROOT, "src"))].map((path) =>
    path.replaceAll("\\", "/").slice(0, -3),
  );
  const built = modules.flatMap((path) => ["js", "js.map", "d.ts", "d.ts.map"].map((end) => `dist/${path}.${end}`));
  const manual = /^package\/(examples\/.*\.ts|docs\/.*\.(md|svg))$/;
  const rest = [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "package.json",
    ...modules.map((path) => `src/${path}.ts`),
  ];
  expect([...files.keys()].filter((file) => !manual.test(file)).sort()).toEqual(
    [...built, ...rest].map((path) => `package/${path}`).sort(),
  );
});

test("the tarball's manifest names the JavaScript, can be published, and needs nothing", async () => {
  const packed = await (await filesIn(tarball)).get("package/package.json").json();
  expect(Object.keys(packed.exports)).toEqual(Object.keys(manifest.exports));
  for (const { name, source } of ENTRIES) {
    const path = /^\.\/src\/(.*)\.ts$/.exec(source)[1];
    expect(Object.entries(packed.exports[name.replace("bun-clock", ".")])).toEqual([
      ["types", `./dist/${path}.d.ts`],
      ["default", `./dist/${path}.js`],
    ]);
  }
  expect(packed.bin).toEqual({ "bun-clock": "dist/cli/main.js" });
  expect(Object.keys(packed).filter((key) => /dependencies|scripts|private/i.test(key))).toEqual([]);
});

const lineAt = (file, line) => readFileSync(file, "utf8").split("\n")[line - 1];

test("from a tarball, a stack trace leads to the TypeScript, and a fake names the user's line", async () => {
  const cwd = await install("stack", tarball);
  const program = `import { getClock } from "bun-clock";
    import { fakeTime } from "bun-clock/testing";
    const failure = (call) => { try { call(); } catch (error) { return error; } };
    fakeTime();
    console.log(JSON.stringify([failure(() => void getClock("sundial")).stack, failure(() => void fakeTime()).message]));`;
  writeFileSync(join(cwd, "main.ts"), program);
  const { stdout, stderr } = await run([BUN, "main.ts"], { cwd });
  expect(stderr).toBe("");
  const [stack, message] = JSON.parse(stdout);
  const [, file, line] = /findClock \((.*):(\d+):\d+\)/.exec(stack);
  expect(file).toBe(join(cwd, "node_modules/bun-clock/src/clock/named.ts"));
  expect(lineAt(file, line)).toContain("unknown clock");
  expect(message).toMatch(/made at \S*main\.ts:4:/);
});

test("from a tarball, an editor's go-to-definition leads to the TypeScript", async () => {
  const cwd = await install("editor", tarball);
  const file = join(cwd, "main.ts");
  writeFileSync(file, 'import { sleepUntil } from "bun-clock/timers";\nsleepUntil(0);\n');
  writeFileSync(join(cwd, "tsconfig.json"), '{ "compilerOptions": { "module": "preserve" } }');
  const tsserver = join(ROOT, "node_modules/typescript5/lib/tsserver.js");
  await using server = Bun.spawn([BUN, tsserver, "--disableAutomaticTypingAcquisition"], { cwd, stdin: "pipe" });
  for (const [seq, command] of ["open", "definition"].entries())
    server.stdin.write(`${JSON.stringify({ seq, command, arguments: { file, line: 2, offset: 1 } })}\n`);
  await server.stdin.flush();
  // tsserver ends a message with the system's line ending.
  const ANSWER = /^(\{.*"command":"definition".*\})\r?\n/m;
  let printed = "";
  for await (const chunk of server.stdout) {
    printed += Buffer.from(chunk);
    if (ANSWER.test(printed)) break;
  }
  const [found] = JSON.parse(ANSWER.exec(printed)[1]).body;
  expect(found.file).toEndWith("/node_modules/bun-clock/src/timers/sleep.ts");
  expect(lineAt(found.file, found.start.line)).toContain("function sleepUntil(");
});

test("in the tarball, what Bun runs without transpiling is ASCII and has no `require`", async () => {
  const scripts = [...(await filesIn(tarball))].filter(([path]) => path.endsWith(".js"));
  const texts = await Promise.all(scripts.map(([, file]) => file.text()));
  const marked = texts.filter((text) => /^(#!.*\n)?\/\/ @bun\n/.test(text));
  expect(marked.length).toBeGreaterThan(0.9 * texts.length);
  expect(marked.flatMap((text) => text.match(/.*([^\0-\x7f]|\brequire\().*/g) ?? [])).toEqual([]);
  expect(marked.join()).toContain("\\u00b5s");
});

const withPreload = testIf(!IS_BEFORE_BUN_14, "the preload needs Bun 1.4");

withPreload("from a tarball, the preload skips an hour", async () => {
  const cwd = await install("preload", tarball);
  const body = "const start = Date.now(); await Bun.sleep(3.6e6); expect(Date.now() - start >= 3.6e6).toBe(true);";
  writeFileSync(join(cwd, "hour.test.ts"), `test("an hour", async () => { ${body} });`);
  const command = [BUN, "test", "--preload=bun-clock/testing/fast-forward", `--timeout=${TIME_LIMIT_MS}`];
  expect((await run(command, { cwd })).stderr).toMatch(/^ *1 pass$/m);
});

test("one fake reaches a packed copy and a source copy, whichever of them makes it", async () => {
  const cwd = await install("two-copies", tarball);
  const program = `
    const load = async (root, testing) => ({ ...(await import(root)), ...(await import(testing)) });
    const packed = await load("bun-clock", "bun-clock/testing");
    const source = await load(...${JSON.stringify(["index", "testing"].map((name) => join(ROOT, `src/${name}.ts`)))});
    const readBoth = () => Bun.sleep(5).then(() => [packed.realtime.ms(), source.realtime.ms()]);
    const seen = [await packed.withFakeTime(readBoth, { now: 0 }), await source.withFakeTime(readBoth, { now: 10 })];
    console.log(JSON.stringify([packed.realtime === source.realtime, ...seen]));`;
  writeFileSync(join(cwd, "main.ts"), program);
  expect(JSON.parse(await output([BUN, "main.ts"], { cwd }))).toEqual([false, [5, 5], [15, 15]]);
});

test("every link in the tarball leads to a file in it, and to a heading that the file has", async () => {
  const texts = new Map();
  for (const [path, file] of await filesIn(tarball)) texts.set(path, await file.text());
  const links = linksIn(texts);
  expect(links.filter(({ to }) => to.includes("examples/")).length).toBeGreaterThan(10);
  expect(links.filter(({ resolves }) => !resolves)).toEqual([]);
});

test("publint has nothing to say", async () => {
  const { publint } = await import("publint");
  expect((await publint({ pack: { tarball: await Bun.file(tarball).arrayBuffer() }, strict: true })).messages).toEqual(
    [],
  );
});

test("arethetypeswrong finds the types of every entry point, for ES modules and for bundlers", async () => {
  const attw = join(ROOT, "node_modules/@arethetypeswrong/cli/dist/index.js");
  // It fails on a problem, but not on a package that has no types at all.
  const report = await output([BUN, attw, tarball, "--profile=esm-only", "--no-definitely-typed"]);
  for (const { name } of ENTRIES) expect(report).toContain(`"${name}"`);
});

test("from a tarball, the import, the types and the command work", async () => {
  await expectInstallWorks(await install("from-tarball", tarball));
});

test("from a tarball, the types need neither strict checks, Bun's types nor a recent library", async () => {
  const cwd = await install("other-settings", tarball);
  const onlyNode = { types: ["node"], typeRoots: [join(ROOT, "node_modules/@types")], skipLibCheck: false };
  for (const compiler of ["typescript", "typescript5"]) {
    for (const settings of [LOOSE, onlyNode, { target: "es2021", lib: ["es2021"] }])
      await expectTypeChecks(cwd, ["entries.ts"], settings, compiler);
  }
});

/** An install from a git URL is a copy of the source, as here. */
async function installWithToolchainFiles(name, from) {
  const cwd = await install(`${name}-${from}`, tarball);
  const manifestPath = join(cwd, "node_modules/bun-clock/package.json");
  // It is removed first, because it is a hard link into Bun's cache.
  if (from === "source") rmSync(manifestPath) ?? cpSync(join(ROOT, "package.json"), manifestPath);
  cpSync(join(import.meta.dir, "toolchains"), cwd, { recursive: true });
  return cwd;
}

function withVitest(pool) {
  if (process.env.TEST_FOREIGN === "musl") return testIf(false, "Vite's native code is built for glibc");
  return testIf(!(pool === "threads" && IS_BEFORE_BUN_14), "Vitest cannot start threads before Bun 1.4");
}

async function runVitest(name, from, { pool = "forks", setup }) {
  const cwd = await installWithToolchainFiles(name, from);
  // Under its final name in the checkout, `bun test` would take it for one of ours.
  renameSync(join(cwd, "vitest-spec.ts"), join(cwd, "fake.test.ts"));
  symlinkSync(join(ROOT, "node_modules/vitest"), join(cwd, "node_modules/vitest"), "junction");
  writeFileSync(join(cwd, "setup.ts"), setup);
  writeFileSync(join(cwd, "vitest.config.js"), 'export default { test: { setupFiles: ["./setup.ts"] } };');
  const vitest = [BUN, "--bun", join(ROOT, "node_modules/vitest/vitest.mjs")];
  return run([...vitest, "run", `--pool=${pool}`, `--testTimeout=${TIME_LIMIT_MS}`], { cwd });
}

for (const [pool, from] of [
  ["forks", "tarball"],
  ["threads", "tarball"],
  ["forks", "source"],
])
  withVitest(pool)(`withFakeTime and followFakeTimers work in Vitest's ${pool} pool, from the ${from}`, async () => {
    const setup = 'import { followFakeTimers } from "bun-clock/testing"; followFakeTimers();';
    const { stdout, stderr, status } = await runVitest(`vitest-${pool}`, from, { pool, setup });
    expect(status === 0 ? stdout : stderr).toMatch(/Tests +(\d+) passed \(\1\)/);
  });

const withBoth = IS_BEFORE_BUN_14 ? withPreload : withVitest("forks");

withBoth("in Vitest's setupFiles the preload says that it needs bun test, and what to use there", async () => {
  const { stderr } = await runVitest("vitest-preload", "tarball", {
    setup: 'import "bun-clock/testing/fast-forward";',
  });
  expect(stderr).toMatch(/needs `bun test`.*Vitest.*withFakeTime/);
});

test.each(["tarball", "source"])(
  "fake time and the back end work in esbuild's CommonJS bundle of the %s",
  async (from) => {
    const cwd = await installWithToolchainFiles("esbuild", from);
    const { build, stop } = await import("esbuild");
    const settings = { bundle: true, platform: "node", format: "cjs", external: ["bun:*"], logLevel: "silent" };
    await build({ ...settings, absWorkingDir: cwd, entryPoints: ["bundled.ts"], outfile: "bundle.cjs" }).finally(stop);
    rmSync(join(cwd, "node_modules"), { recursive: true });
    const before = Date.now();
    const { spans, now, backend } = JSON.parse(await output([BUN, "bundle.cjs"], { cwd }));
    expect([spans, backend]).toEqual([[60_000, 60_000], diagnose().backend]);
    expectBetween(Date.parse(now), before - 50, Date.now() + 50);
  },
);

const withLocalGit = !IS_BEFORE_BUN_14
  ? testWith("git")
  : testIf(false, "Bun before 1.4 cannot install from a git+file URL");

withLocalGit("from a git URL, the import, the command and the types work, strict or not", async () => {
  const project = await install("from-git", await commitAll(copyCheckout(join(folder.path, "repository"))));
  await expectInstallWorks(project);
  await expectTypeChecks(project, ["entries.ts"], LOOSE);
});

test("the source type-checks under TypeScript 5.9 with the es2022 library", async () => {
  const files = ENTRIES.map(({ source }) => join(ROOT, source));
  for (const lib of [["es2022"], ["es2022", "dom"]])
    await expectTypeChecks(folder.path, files, { target: "es2022", lib }, "typescript5");
});
