// Packs a copy of the checkout, so that the tests leave no tarball in the real one.

import { join } from "node:path";
import { name, version } from "../../package.json";
import { BUN, output } from "../support/processes.ts";
import { copyProject } from "../support/project.ts";

export const TARBALL = `${name}-${version}.tgz`;

/** Like a fresh clone, it has no node_modules. */
export function copyCheckout(folder) {
  copyProject(folder);
  return folder;
}

/** Returns the tarball's path. */
export async function pack(cwd) {
  await output([BUN, "run", "pack"], { cwd });
  return join(cwd, TARBALL);
}

export const filesIn = async (tarball) => new Bun.Archive(await Bun.file(tarball).bytes()).files();

/** Makes a copy of the checkout into a repository, and returns its URL. */
export async function commitAll(cwd) {
  const git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"];
  for (const step of ["init -q", "add .", "commit -qm package"]) await output([...git, ...step.split(" ")], { cwd });
  return `git+${Bun.pathToFileURL(cwd)}`;
}
