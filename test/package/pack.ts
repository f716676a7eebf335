// Packs a copy of the checkout, because a pack changes package.json for a moment, and other tests may be running.

import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { BUN, output, ROOT } from "../support/processes.ts";
import { copyProject } from "../support/project.ts";

export function copyCheckout(folder) {
  copyProject(folder);
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  return folder;
}

export const pack = (cwd, tarball) => output([BUN, "pm", "pack", "--filename", tarball], { cwd });
