// The README's chart: a pair of bars for each headline call and its built-in peer.

import { HEADLINES } from "./headlines.ts";
import type { Result } from "./report.ts";

const WIDTH = 760;
const LABELS = 250;
const LONGEST_BAR = 430;
const TOP = 58;
const PAIR = 48;

export async function writeChart(results: Map<string, Result>): Promise<void> {
  const pairs = Object.keys(HEADLINES)
    .filter((name) => HEADLINES[name])
    .map((name) => [results.get(name), results.get(results.get(name).peer)]);
  const scale = LONGEST_BAR / Math.max(...pairs.flat().map(({ ns }) => ns));

  function bar({ name, ns, ratio }: Result, y: number): string {
    const style = ratio ? 'fill="#0b5cad" font-weight="bold"' : 'fill="#57606a"';
    const value = `${ns.toFixed(1)} ns${ratio ? `, ${ratio.toFixed(1)}x faster` : ""}`;
    return [
      `<text x="${LABELS - 8}" y="${y + 12}" text-anchor="end" ${style}>${name}</text>`,
      `<rect x="${LABELS}" y="${y}" width="${(ns * scale).toFixed(1)}" height="15" fill="${ratio ? "#0b5cad" : "#afb8c1"}"/>`,
      `<text x="${(LABELS + ns * scale + 6).toFixed(1)}" y="${y + 12}" ${style}>${value}</text>`,
    ].join("\n");
  }

  const height = TOP + pairs.length * PAIR;
  await Bun.write(
    `${import.meta.dir}/../docs/speed.svg`,
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12" role="img">
<title>Nanoseconds for each call of bun-clock and of the built-in that it replaces</title>
<rect width="${WIDTH}" height="${height}" fill="#ffffff"/>
<text x="16" y="24" font-size="15" font-weight="bold" fill="#1f2328">Cost of one call: shorter is better</text>
<text x="16" y="42" fill="#57606a">bun-clock in blue, the built-in in grey. Bun ${Bun.version}, ${process.platform} ${process.arch}.</text>
${pairs.map(([ours, peer], at) => `${bar(ours, TOP + at * PAIR)}\n${bar(peer, TOP + at * PAIR + 17)}`).join("\n")}
</svg>
`,
  );
}
