// The README's test command as on Windows and on macOS, each in a copy of the checkout.

import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { compileDarwinStandIn } from "../support/darwin.ts";
import { ROOT } from "../support/processes.ts";
import { copyProject } from "../support/project.ts";
import { fetchBun } from "./fetch-bun.ts";

/** Windows' own Bun, under Wine. */
export async function wine() {
  const prefix = join(ROOT, ".cache/wine");
  const drive = join(prefix, "drive_c");
  // `bun run` passes on the host's paths, and Windows' Bun crashes under Wine on that of Node.
  const hostPaths = Object.keys(process.env).filter((name) => /^(NODE$|npm_|BUN_INTERNAL)/.test(name));
  const env = {
    ...Object.fromEntries(hostPaths.map((name) => [name, undefined])),
    WINEPREFIX: prefix,
    WINEDEBUG: "-all",
    WINEPATH: "C:\\bun",
    TEST_FOREIGN: "wine",
  };
  mkdirSync(prefix, { recursive: true });
  // Wine's services keep the output of whatever starts them open, so here that is nothing.
  const setUp = "wineserver -k; wineboot -i && winecfg -v win10 && wineserver -w && wineserver -p && wineboot";
  await Bun.spawn(["sh", "-c", setUp], { env: { ...process.env, ...env }, stdio: ["ignore", "ignore", "ignore"] })
    .exited;
  await $`x86_64-w64-mingw32-gcc -shared -O2 -o ${drive}/windows/system32/bcryptprimitives.dll ${ROOT}/test/c/wine-shim.c -ladvapi32`;
  cpSync(`${await fetchBun("windows-x64", "1.5.0")}/bun.exe`, `${drive}/bun/bun.exe`);
  const cwd = join(drive, "project");
  copyProject(cwd);
  await $`${process.execPath} install --frozen-lockfile --os=win32 --cpu=x64 --backend=copyfile`.cwd(cwd).quiet();
  function cleanUp() {
    Bun.spawnSync(["sh", "-c", "wineserver -k; wineserver -w"], { env: { ...process.env, ...env } });
    rmSync(prefix, { recursive: true, force: true });
  }
  return [{ command: ["wine", "C:\\bun\\bun.exe", "run", "test"], cwd, env, cleanUp }];
}

/** Nothing can change what Bun tells a child or a Worker of its platform, so the copy's text is changed instead. */
export async function macos() {
  const cwd = join(ROOT, ".cache/macos");
  copyProject(cwd);
  for (const path of new Bun.Glob("{src,test}/**/*.ts").scanSync({ cwd, absolute: true })) {
    const text = readFileSync(path, "utf8").replaceAll("process.platform", '("darwin" as string)');
    writeFileSync(path, text.replace('dlopen("/usr/lib/libSystem.B.dylib"', `dlopen("${compileDarwinStandIn()}"`));
  }
  return [{ command: [process.execPath, "run", "test"], cwd }];
}
