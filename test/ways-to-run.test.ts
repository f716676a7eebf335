import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { realtime } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { platform } from "../src/os/seam.ts";
import { expectAppWorks } from "./support/app.ts";
import { expectBetween } from "./support/expect.ts";
import { onLinux, testIf } from "./support/needs.ts";
import { BUN, fixture, output, ROOT, run, temporaryFolder } from "./support/processes.ts";
import { allowSlowMachine } from "./support/time-limit.ts";

allowSlowMachine();

const APP = fixture("app.ts");

test("bun build --compile", async () => {
  using folder = temporaryFolder();
  await output([BUN, "build", "--compile", APP, "--outfile", "app"], { cwd: folder.path });
  await expectAppWorks([`${folder.path}/app`], { cwd: folder.path });
});

function withCompiler() {
  if (process.env.TEST_FOREIGN) return testIf(false, "it makes machine code for the real host only");
  return testIf(Bun.semver.order(Bun.version, "1.5.0") >= 0, "`bun compile` came with Bun 1.5");
}

withCompiler()("bun compile gives no warning, and takes in nothing of fake time", async () => {
  using folder = temporaryFolder();
  const app = join(folder.path, process.platform === "win32" ? "app.exe" : "app");
  const { stdout, stderr, status } = await run([BUN, "compile", APP, "--outfile", app], { cwd: folder.path });
  expect(`${stdout}${stderr}`).not.toMatch(/warn|error/);
  expect(status).toBe(0);
  expect(readFileSync(app).includes("withFakeTime")).toBe(false);
  // Such an executable may not map machine code, which the CPU's counter needs.
  const report = JSON.parse(await output([app], { cwd: folder.path }));
  expect(report).toMatchObject({ slept: true, usedCpu: true, source: "monotonicRaw", backend: platform.name });
});

test("bun build --target=bun --minify", async () => {
  using folder = temporaryFolder();
  await output([BUN, "build", "--target=bun", "--minify", APP, "--outfile", `${folder.path}/app.js`]);
  await expectAppWorks([BUN, "app.js"], { cwd: folder.path });
});

test("a CommonJS bundle, as --bytecode makes", async () => {
  using folder = temporaryFolder();
  const entry = fixture("macro.ts");
  await output([BUN, "build", "--target=bun", "--format=cjs", entry, "--outfile", `${folder.path}/bundle.cjs`]);
  const program = 'console.log(JSON.stringify(require("./bundle.cjs").atBuildTime()))';
  await expectMacroResult(() => output([BUN, "-e", program], { cwd: folder.path }));
});

async function expectMacroResult(runMacro) {
  const before = realtime.ms();
  const { times, ...rest } = JSON.parse(await runMacro());
  for (const time of times) expectBetween(time, before - 1000, realtime.ms());
  expect(rest).toEqual({
    slept: true,
    usedCpu: true,
    source: fastClock(realtime).source,
    backend: platform.name,
    fake: 7,
  });
}

test("every entry point works in a macro, when the program is run and when it is built", async () => {
  await expectMacroResult(() => output([BUN, fixture("uses-macro.ts")]));
  using folder = temporaryFolder();
  await expectMacroResult(async () => {
    await output([BUN, "build", "--target=bun", fixture("uses-macro.ts"), "--outfile", `${folder.path}/built.js`]);
    return output([BUN, "built.js"], { cwd: folder.path });
  });
});

test("a bundle of the root module loads none of Node's modules at its start", async () => {
  const bundle = await output([BUN, "build", "--target=bun", "src/index.ts"]);
  expect(new Set(bundle.match(/(?<=^import .* from ")[^"]+/gm))).toEqual(new Set(["bun:ffi"]));
});

test("a minified program that reads one clock stays under 44 KB, with nothing of fake time in it", async () => {
  using folder = temporaryFolder();
  const entry = `${folder.path}/entry.ts`;
  writeFileSync(entry, `import { monotonic } from ${JSON.stringify(join(ROOT, "src/index.ts"))}; monotonic.ms();`);
  const bundle = await output([BUN, "build", "--target=bun", "--minify", entry]);
  expect(bundle.length).toBeLessThan(44_000);
  expect(bundle).not.toContain("/proc/thread-self");
});

const FLAG = "--disallow-code-generation-from-strings";
const refusesEval = !Bun.spawnSync([BUN, FLAG, "-e", "eval('1')"]).success;

testIf(refusesEval, "this Bun does not have the flag")(FLAG, async () => {
  for (const flag of [FLAG, `${FLAG}=strict`]) await expectAppWorks([BUN, flag, APP]);
});

onLinux("--hot reloads leak no descriptor and no code page", async () => {
  using folder = temporaryFolder();
  const entry = `${folder.path}/entry.ts`;
  const save = (edit) => writeFileSync(entry, `import ${JSON.stringify(fixture("hot.ts"))}; // ${edit}`);
  save(0);
  const child = Bun.spawn([BUN, "--hot", "--no-clear-screen", entry], { cwd: folder.path, stderr: "ignore" });
  const reports = [];
  // Saved again and again, because the watcher can miss a save that comes while it is reloading.
  const editor = setInterval(() => reports.length > 0 && save(performance.now()), 200);
  for await (const chunk of child.stdout) {
    for (const [line] of Buffer.from(chunk)
      .toString()
      .matchAll(/\{.*\}/g))
      reports.push(JSON.parse(line));
    if (reports.length >= 8) break;
  }
  clearInterval(editor);
  child.kill();
  expect(reports.length).toBeGreaterThanOrEqual(8);
  expect(reports.at(-1)).toEqual({ ...reports[0], isNewLibrary: true });
});
