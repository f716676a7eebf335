import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { ROOT } from "../support/processes.ts";

const CACHE = join(ROOT, ".cache/bun");

/** npm fetches the package of any platform; `bun add` only this one's. */
export async function fetchBun(platform, version) {
  const folder = join(CACHE, `${platform}-${version}`);
  const program = platform.startsWith("windows") ? "bun.exe" : "bun";
  if (!existsSync(`${folder}/${program}`)) {
    mkdirSync(folder, { recursive: true });
    await $`npm pack --silent ${`@oven/bun-${platform}@${version}`} && tar xzf *.tgz && rm *.tgz`.cwd(folder).quiet();
    renameSync(`${folder}/package/bin/${program}`, `${folder}/${program}`);
  }
  return folder;
}
