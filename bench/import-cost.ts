// What a program pays to start with the library: whole processes, timed in turn.

import { cpSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { median, printTable } from "./report.ts";

const ROUNDS = 51;
const ROOT = join(import.meta.dir, "..");
const FOLDER = join(ROOT, ".cache/start");

const ALL_THREE = "a fast clock, ISO text and a sleep";
const PROGRAMS = {
  'import "microtime"': 'import "microtime";',
  'import "bun-clock"': 'import "bun-clock";',
  'import "bun-clock/timers"': 'import "bun-clock/timers";',
  [ALL_THREE]: `import { isoFormatter, realtime } from "bun-clock";
    import { fastClock } from "bun-clock/counter";
    import { sleep } from "bun-clock/timers";
    await sleep(0.25);
    console.log(isoFormatter({ clock: fastClock(realtime), digits: 9 })());`,
};

/** Writes the programs into a project in which `checkout` is installed, and returns their paths by name. */
async function project(name: string, checkout: string): Promise<Record<string, string>> {
  const folder = join(FOLDER, name);
  const install = (from: string, to: string) => cpSync(from, join(folder, "node_modules", to), { recursive: true });
  for (const part of ["package.json", "src"]) install(join(checkout, part), `bun-clock/${part}`);
  for (const peer of ["microtime", "node-gyp-build"]) install(join(import.meta.dir, "node_modules", peer), peer);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  const paths = {};
  for (const [at, [title, code]] of Object.entries({ nothing: "", ...PROGRAMS }).entries()) {
    paths[title] = join(folder, `${at}.ts`);
    writeFileSync(paths[title], `${code}\nconsole.log(process.memoryUsage.rss());`);
  }
  const bundle = join(folder, "bundle.js");
  await $`${process.execPath} build --target=bun ${paths[ALL_THREE]} --outfile ${bundle}`.quiet();
  return { ...paths, "the same, bundled": bundle };
}

function runOnce(path: string): { ms: number; mib: number } {
  const start = performance.now();
  const { success, stdout } = Bun.spawnSync([process.execPath, path], { stderr: "inherit" });
  if (!success) throw new Error(`${path} failed`);
  return { ms: performance.now() - start, mib: Number(/\d+$/.exec(stdout.toString().trim())) / 2 ** 20 };
}

/** With the path of another checkout, it also compares the two. */
export async function importCost(otherCheckout?: string): Promise<void> {
  rmSync(FOLDER, { recursive: true, force: true });
  const ours = await project("ours", ROOT);
  const other = otherCheckout && (await project("other", otherCheckout));
  const titles = Object.keys(ours);
  const paths = titles.flatMap((title) => (other ? [ours[title], other[title]] : [ours[title]]));
  const runs = new Map(paths.map((path) => [path, []]));
  for (let round = 0; round < ROUNDS; round++) for (const path of paths) runs.get(path).push(runOnce(path));

  const typical = (path: string, unit: "ms" | "mib") => median(runs.get(path).map((run) => run[unit]));
  const added = (path: string, unit: "ms" | "mib" = "ms") => typical(path, unit) - typical(ours.nothing, unit);
  printTable(
    `Start-up, added to an empty script's ${typical(ours.nothing, "ms").toFixed(1)} ms`,
    ["program", "ms", "MiB", ...(other ? ["the other checkout, ms", "against it"] : [])],
    titles
      .slice(1)
      .map((title) => [
        title,
        added(ours[title]).toFixed(1),
        added(ours[title], "mib").toFixed(1),
        ...(other ? [added(other[title]).toFixed(1), (added(ours[title]) / added(other[title])).toFixed(2)] : []),
      ]),
  );
}
