import { round } from "../bun/built-ins.js";

const UNITS = [
  ["days", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
  ["s", 1000],
] as const;

/** For a person to read: in the largest unit that it fills, to one decimal. */
export function formatDuration(ns: bigint): string {
  const ms = Number(ns) / 1e6;
  const [unit, size] = UNITS.find(([, size]) => round(ms) >= size) ?? ["ms", 1];
  return `${Number((ms / size).toFixed(size === 1 ? 0 : 1))} ${unit}`;
}
