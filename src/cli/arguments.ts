import { parseArgs } from "node:util";
import type { Clock } from "../clock/clock.js";
import { getClock } from "../clock/named.js";

export const HELP = `Usage: bun-clock [--resolution] [--all] [--json] [clock or device ...]
       bun-clock doctor [--json]

Reads the kernel's clocks: by default realtime, tai, monotonic and boottime. It never sets one.

  clock             a name in any usual spelling (monotonic-coarse, CLOCK_TAI), or an id
  device            a path, such as /dev/ptp0
  doctor            measure and explain this machine's clocks

  -r, --resolution  show each clock's resolution too
  -a, --all         show every clock, with the reason for any that cannot be read
      --json        print JSON, with nanoseconds as decimal strings
  -h, --help        show this
  -v, --version     show the version

Exit status: 0; 1 when a clock that you named cannot be read; 2 for bad arguments.`;

export class UsageError extends Error {}

const OPTIONS = {
  resolution: { type: "boolean", short: "r" },
  all: { type: "boolean", short: "a" },
  json: { type: "boolean" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
} as const;

export type Flags = Partial<Record<keyof typeof OPTIONS, boolean>>;

export function parseArguments(args: string[]): { values: Flags; positionals: string[] } {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    // The rest of the message is advice for commands whose arguments can begin with a dash.
    throw new UsageError(`${(error as Error).message.split(". ")[0]}; see --help`);
  }
}

/** A clock, or a device's path. */
export function parseClock(word: string): Clock | string {
  if (/[/\\]/.test(word)) return word;
  try {
    return getClock(/^\d+$/.test(word) ? Number(word) : word);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}
