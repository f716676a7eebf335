// bun run test:matrix [target ...]: runs the tests on other Bun versions, other systems, and in sandboxes.

import "../support/preload.ts";
import { openSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { compile, compileLibrary } from "../support/c.ts";
import { ROOT } from "../support/processes.ts";
import { copyProject } from "../support/project.ts";
import { TIME_LIMIT_MS } from "../support/time-limit.ts";
import { fetchBun } from "./fetch-bun.ts";
import { macos, wine } from "./other-systems.ts";

/** Runs the README's tests, and then those of the tarball. */
const withTarball = (run) => [run, { ...run, files: ["package/tarball.suite.ts"] }];

const onGlibc = (version) => async () => withTarball({ bun: `${await fetchBun("linux-x64", version)}/bun` });

const REAL_WORK = ["work-in-process", "work-elsewhere", "patience"].map((name) => `testing/${name}.test.ts`);
const FAST_FORWARD = ["fast-forward", "fast-forward-rules"].map((name) => `testing/${name}.test.ts`);

const TARGETS = {
  "1.4.5": onGlibc("1.4.5"),
  "1.4.0": onGlibc("1.4.0"),
  "1.3.14": onGlibc("1.3.14"),

  async musl() {
    const folder = await fetchBun("linux-x64-musl", "1.5.0");
    const libraries = ["libstdc++.so.6", "libgcc_s.so.1"].map((name) => `/usr/lib/x86_64-linux-gnu/${name}`);
    await $`ln -sf ${libraries} . && musl-gcc -shared -fPIC -o ld-linux-x86-64.so.2 ${ROOT}/test/c/glibc-shim.c`.cwd(
      folder,
    );
    const target = { bun: `${folder}/bun`, env: { LD_LIBRARY_PATH: folder, TEST_FOREIGN: "musl", LIBC: "musl" } };
    // The second run checks the constants and struct layouts against musl's own headers.
    return [
      ...withTarball(target),
      { ...target, env: { ...target.env, CC: "musl-gcc" }, files: ["clock/posix.test.ts"] },
    ];
  },

  async arm64() {
    const folder = await fetchBun("linux-aarch64", "1.5.0");
    const bun = `${folder}/emulated-bun`;
    writeFileSync(bun, `#!/bin/sh\nexec qemu-aarch64 -L /usr/aarch64-linux-gnu ${folder}/bun "$@"\n`, { mode: 0o755 });
    // These start programs that the emulator does not wrap: the compiled app, tsc, and Bun through a shebang.
    const files = [...new Bun.Glob("**/*.test.ts").scanSync(join(ROOT, "test"))].filter(
      (file) => !/^(ways-to-run\.|docs\.|fixtures\/)/.test(file),
    );
    // In a copy, because it runs beside the other targets.
    const cwd = join(ROOT, ".cache/arm64");
    copyProject(cwd);
    symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
    return [{ bun, files, cwd, env: { TEST_BUN: bun, TEST_FOREIGN: "arm64", CC: "aarch64-linux-gnu-gcc" } }];
  },

  filters() {
    const SANDBOX = compile("sandbox");
    const withoutFfi = [
      "matrix/no-jit.suite.ts",
      "compare/real-clocks.test.ts",
      "os/any-backend.suite.ts",
      "timers/signals.test.ts",
      "timers/spin.test.ts",
      ...REAL_WORK,
    ];
    return [
      { prefix: [SANDBOX, "mdwe"], files: withoutFfi },
      { env: { BUN_JSC_useJIT: "0" }, files: [...withoutFfi, ...FAST_FORWARD] },
      { prefix: [SANDBOX, "eperm"], files: ["matrix/protect-clock.suite.ts"] },
    ];
  },

  gvisor() {
    const library = compileLibrary("warped-clock");
    // Through a pipe, because runsc writes to a file from its start.
    const sandbox = [
      "bash",
      "-c",
      'set -o pipefail; "$@" 2>&1 | cat',
      "bash",
      "runsc",
      `--root=${ROOT}/.cache/runsc`,
      "--network=none",
      "--ignore-cgroups",
      "do",
      `--cwd=${ROOT}`,
    ];
    const timers = ["sleep", "ticks", "signals", "spin", "neighbours"].map((name) => `timers/${name}.test.ts`);
    return [
      { prefix: sandbox, files: ["matrix/gvisor.suite.ts", "compare/real-clocks.test.ts"] },
      { prefix: sandbox, files: timers },
      { prefix: sandbox, files: [...REAL_WORK, "testing/whole-run.test.ts", ...FAST_FORWARD] },
      {
        prefix: [...sandbox, "env", `LD_PRELOAD=${library}`, `WARPED_CLOCK=${library}`],
        files: ["os/unreported-steps.suite.ts"],
      },
    ];
  },

  macos,
  wine,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TARGETS);
if (!names.every((name) => name in TARGETS)) throw new Error(`the targets are ${Object.keys(TARGETS).join(", ")}`);

const logOf = (name) => join(ROOT, `.cache/matrix-${name}.log`);

function start(name, { bun = process.execPath, prefix = [], files = [], env, cwd = ROOT, command }) {
  const tests = [...prefix, bun, "test", `--timeout=${TIME_LIMIT_MS}`, ...files.map((file) => `./test/${file}`)];
  const log = openSync(logOf(name), "w");
  return Bun.spawn(command ?? tests, { cwd, env: { ...process.env, ...env }, stdio: ["ignore", log, log] });
}

/** Prints a run's log. A failure stops everything and repeats its error, which Bun's list of skips would bury. */
async function finish(name, status) {
  const log = readFileSync(logOf(name), "utf8");
  await Bun.write(Bun.stdout, log);
  if (status === 0) return;
  const lines = log.split("\n");
  const errorEnd = lines.findIndex((line) => line.startsWith("(fail)")) + 1;
  const errorStart = lines.slice(0, errorEnd).findLastIndex((line) => /^\((pass|skip)\)/.test(line)) + 1;
  await Bun.write(Bun.stdout, `\n${lines.slice(errorStart, errorEnd).join("\n")}\nFAILED: ${name}\n`);
  emulated?.kill();
  process.exit(1);
}

// The emulator keeps one core busy for twenty minutes, while the other targets mostly wait. So it runs beside them.
const emulated = names.includes("arm64") ? start("arm64", (await TARGETS.arm64())[0]) : undefined;

for (const name of names.filter((name) => name !== "arm64")) {
  for (const run of await TARGETS[name]()) {
    console.log(`\n=== ${name}`);
    const status = await start(name, run).exited;
    run.cleanUp?.();
    await finish(name, status);
  }
}

if (emulated) {
  console.log("\n=== arm64");
  await finish("arm64", await emulated.exited);
}
