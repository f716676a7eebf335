import { $ } from "bun";
import { median, printTable, runFresh } from "./report.ts";

const BUNDLE = "../.cache/bundled-root.js";
const SCRIPTS = {
  "an empty script": "import/empty.ts",
  "bun-clock, from source": "import/root.ts",
  "bun-clock, bundled": BUNDLE,
  "bun-clock/timers, from source": "import/timers.ts",
};

export async function importCost(): Promise<void> {
  await $`${process.execPath} build --target=bun import/root.ts --outfile ${BUNDLE}`.cwd(import.meta.dir).quiet();
  const runs = Object.entries(SCRIPTS).map(([name, script]) => ({ name, script, ms: [], mib: [] }));
  for (let round = 0; round < 101; round++) {
    for (const { script, ms, mib } of runs) {
      const start = performance.now();
      mib.push(runFresh(script) / 2 ** 20);
      ms.push(performance.now() - start);
    }
  }
  const rows = runs.map(({ name, script, ms, mib }) => [
    name,
    median(ms).toFixed(1),
    median(mib).toFixed(1),
    script === BUNDLE ? `${(median(ms) / median(runs[1].ms)).toFixed(2)} (bar 1, goal 0.7)` : "",
  ]);
  printTable("Import", ["script", "ms", "MiB", "against source"], rows);
}
