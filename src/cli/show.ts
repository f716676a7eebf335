import type { Clock } from "../clock/clock.js";
import { openClock } from "../clock/dynamic.js";
import { boottime, clocks, monotonic, realtime, tai } from "../clock/named.js";
import { ClockError } from "../kernel/errors.js";
import { NS_PER_SEC } from "../kernel/nanoseconds.js";
import type { Flags } from "./arguments.js";

/** Everything to print, and the exit status. */
export interface Outcome {
  stdout: string[];
  stderr?: string[];
  status?: number;
}

type Row = { name: string; id: number | null; required: boolean } & (
  | { ns: bigint; resolution: bigint }
  | { error: ClockError }
);

const NARROWEST_NAME = 15;

/** A clock is `required` if the user named it: then failing to read it is an error. */
function readRow(clock: Clock | string, required: boolean): Row {
  const read = ({ name, id, ns, resolution }: Clock): Row => ({
    name,
    id,
    required,
    ns: ns(),
    resolution: resolution(),
  });
  try {
    if (typeof clock !== "string") return read(clock);
    using device = openClock(clock);
    return read(device);
  } catch (error) {
    if (!(error instanceof ClockError)) throw error;
    return typeof clock === "string"
      ? { name: clock, id: null, required, error }
      : { name: clock.name, id: clock.id, required, error };
  }
}

function decimalSeconds(ns: bigint, digits: number): string {
  if (ns < 0n) return `-${decimalSeconds(-ns, digits)}`;
  return `${ns / NS_PER_SEC}.${String(ns % NS_PER_SEC)
    .padStart(9, "0")
    .slice(0, digits)}`;
}

function daysAndTime(ns: bigint): string {
  if (ns < 0n) return `minus ${daysAndTime(-ns).trim()}`;
  const sec = ns / NS_PER_SEC;
  const days = sec / 86_400n;
  const column = (value: bigint): string => String(value).padStart(2);
  const time = `${column((sec / 3600n) % 24n)}h ${column((sec / 60n) % 60n)}m ${column(sec % 60n)}s`;
  return days > 0n ? `${days} days + ${time}` : time;
}

function asText(rows: Row[], withResolution: boolean): string[] {
  const width = Math.max(NARROWEST_NAME, ...rows.map(({ name }) => name.length));
  return rows.flatMap((row) => {
    const name = row.name.padEnd(width);
    if ("error" in row) return row.required ? [] : [`${name}: unavailable (${row.error.message})`];
    const line = `${name}: ${decimalSeconds(row.ns, 3).padStart(14)} (${daysAndTime(row.ns)})`;
    return withResolution ? [line, `${"resolution".padStart(width)}: ${decimalSeconds(row.resolution, 9)}`] : [line];
  });
}

function asJson(rows: Row[]): string[] {
  const entries = rows.map(({ name, id, ...row }) =>
    "error" in row
      ? { name, id, available: false, code: row.error.code, reason: row.error.message }
      : { name, id, available: true, ns: String(row.ns), resolutionNs: String(row.resolution) },
  );
  return [JSON.stringify(entries, null, 2)];
}

export function showClocks(asked: (Clock | string)[], { all, resolution = false, json }: Flags): Outcome {
  const defaults = asked.length > 0 ? [] : [realtime, tai, monotonic, boottime];
  const shown = new Set([...(all ? clocks : defaults), ...asked]);
  const rows = [...shown].map((clock) => readRow(clock, asked.includes(clock)));
  const stderr = rows.flatMap((row) => ("error" in row && row.required ? [row.error.message] : []));
  return { stdout: json ? asJson(rows) : asText(rows, resolution), stderr, status: stderr.length > 0 ? 1 : 0 };
}
