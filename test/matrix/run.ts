// bun run test:matrix [target ...]: runs the tests on other Bun versions, on musl, and on arm64 under emulation.

import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { ROOT } from "../support/processes.ts";

const CACHE = join(ROOT, ".cache/bun");

/** npm fetches the package of any platform; `bun add` only this one's. */
async function fetchBun(platform, version) {
  const folder = join(CACHE, `${platform}-${version}`);
  if (!existsSync(`${folder}/bun`)) {
    mkdirSync(folder, { recursive: true });
    await $`npm pack --silent ${`@oven/bun-linux-${platform}@${version}`} && tar xzf *.tgz && rm *.tgz`
      .cwd(folder)
      .quiet();
    renameSync(`${folder}/package/bin/bun`, `${folder}/bun`);
  }
  return folder;
}

const onGlibc = (version) => async () => [{ bun: `${await fetchBun("x64", version)}/bun` }];

const TARGETS = {
  "1.4.5": onGlibc("1.4.5"),
  "1.4.0": onGlibc("1.4.0"),
  "1.3.14": onGlibc("1.3.14"),

  async musl() {
    const folder = await fetchBun("x64-musl", "1.5.0");
    const libraries = ["libstdc++.so.6", "libgcc_s.so.1"].map((name) => `/usr/lib/x86_64-linux-gnu/${name}`);
    await $`ln -sf ${libraries} . && musl-gcc -shared -fPIC -o ld-linux-x86-64.so.2 ${ROOT}/test/c/glibc-shim.c`.cwd(
      folder,
    );
    const target = { bun: `${folder}/bun`, env: { LD_LIBRARY_PATH: folder, TEST_FOREIGN: "musl" } };
    // The second run checks the constants and struct layouts against musl's own headers.
    return [target, { ...target, env: { ...target.env, CC: "musl-gcc" }, files: ["clock/posix.test.ts"] }];
  },

  async arm64() {
    const folder = await fetchBun("aarch64", "1.5.0");
    const bun = `${folder}/emulated-bun`;
    writeFileSync(bun, `#!/bin/sh\nexec qemu-aarch64 -L /usr/aarch64-linux-gnu ${folder}/bun "$@"\n`, { mode: 0o755 });
    // These start programs that the emulator does not wrap: the compiled app, tsc, and Bun through a shebang.
    const files = [...new Bun.Glob("**/*.test.ts").scanSync(join(ROOT, "test"))].filter(
      (file) => !/^(package|ways-to-run|docs)\./.test(file),
    );
    return [{ bun, files, env: { TEST_BUN: bun, TEST_FOREIGN: "arm64", CC: "aarch64-linux-gnu-gcc" } }];
  },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TARGETS);
if (!names.every((name) => name in TARGETS)) throw new Error(`the targets are ${Object.keys(TARGETS).join(", ")}`);

for (const name of names) {
  for (const { bun, env = {}, files = [] } of await TARGETS[name]()) {
    console.log(`\n=== ${name}`);
    const command = [bun, "test", ...files.map((file) => `./test/${file}`)];
    const { success } = Bun.spawnSync(command, {
      cwd: ROOT,
      env: { ...process.env, ...env },
      stdio: ["ignore", "inherit", "inherit"],
    });
    if (success) continue;
    // Stopping here leaves the failure at the end of the log.
    console.error(`FAILED: ${name}`);
    process.exit(1);
  }
}
