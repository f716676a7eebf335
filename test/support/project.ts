import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./processes.ts";

const PROJECT =
  ".github README.md CHANGELOG.md CONTRIBUTING.md LICENSE package.json bun.lock bunfig.toml tsconfig.json scripts src test docs examples bench/allocation.ts";

export function copyProject(folder) {
  rmSync(folder, { recursive: true, force: true });
  for (const path of PROJECT.split(" ")) cpSync(join(ROOT, path), join(folder, path), { recursive: true });
}
