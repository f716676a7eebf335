export function quantile(values: readonly number[], q: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor(q * (values.length - 1))];
}

export const median = (values: readonly number[]): number => quantile(values, 0.5);

/** Less the slowest 1%, which are interrupts. A median would hide the few reads that do more, and move in whole steps. */
export function trimmedMean(values: readonly number[]): number {
  const kept = values.toSorted((a, b) => a - b).slice(0, values.length * 0.99);
  return kept.reduce((sum, value) => sum + value) / kept.length;
}

/** Markdown that can be pasted into docs/internals/performance.md as it is. The docs have no targets, so those take `--targets`. */
export function printTable(title: string, allHeadings: string[], allRows: (string | number)[][]): void {
  const isShown = (_cell: unknown, at: number) =>
    allHeadings[at] !== "bar / goal" || process.argv.includes("--targets");
  const [header, rows] = [allHeadings.filter(isShown), allRows.map((row) => row.filter(isShown))];
  const widths = header.map((name, at) => Math.max(3, name.length, ...rows.map((row) => String(row[at]).length)));
  const line = (cells: (string | number)[]) =>
    `| ${cells.map((cell, at) => String(cell).padEnd(widths[at])).join(" | ")} |`;
  const rule = widths.map((width) => "-".repeat(width));
  console.log([`\n### ${title}\n`, line(header), line(rule), ...rows.map(line)].join("\n"));
}

/** Runs a script of this folder in a fresh process, and returns the JSON that it prints. */
export function runFresh(script: string, ...args: string[]) {
  const child = Bun.spawnSync([process.execPath, `${import.meta.dir}/${script}`, ...args], { stderr: "inherit" });
  if (!child.success) throw new Error(`${script} failed`);
  return JSON.parse(child.stdout.toString());
}

export const FLOOR_LIBRARY = `${import.meta.dir}/../.cache/floor.so`;

export interface Result {
  name: string;
  ns: number;
  objects: number;
  peer?: string;
  ratio?: number;
  bar?: number;
  goal?: number;
}
