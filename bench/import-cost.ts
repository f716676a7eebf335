import { median, printTable, runFresh } from "./report.ts";

export function importCost(): void {
  const runs = { empty: [], root: [] };
  for (let round = 0; round < 41; round++) {
    for (const [name, results] of Object.entries(runs)) {
      const start = performance.now();
      const rss = runFresh(`import/${name}.ts`);
      results.push({ ms: performance.now() - start, mib: rss / 2 ** 20 });
    }
  }
  const row = (label: string, key: string, limit: number) => {
    const [empty, root] = Object.values(runs).map((results) => median(results.map((result) => result[key])));
    return [label, empty.toFixed(1), root.toFixed(1), (root - empty).toFixed(1), limit];
  };
  printTable(
    "Import",
    ["", "empty script", "with the root module", "added", "limit"],
    [row("ms", "ms", 10), row("MiB", "mib", 8)],
  );
}
