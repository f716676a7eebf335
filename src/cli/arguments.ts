import type { Clock } from "../clock/clock.js";
import { boottime, clocks, getClock, monotonic, realtime, tai } from "../clock/named.js";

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

/** A clock to show, or a device's path. It is `required` if the user named it: then failing to read it is an error. */
export interface Target {
  clock: Clock | string;
  required: boolean;
}

export interface ShowCommand {
  name: "show";
  targets: Target[];
  resolution: boolean;
  json: boolean;
}

export type Command = ShowCommand | { name: "doctor"; json: boolean } | { name: "help" } | { name: "version" };

const FLAGS = new Map([
  ["-r", "--resolution"],
  ["-a", "--all"],
  ["-h", "--help"],
  ["-v", "--version"],
]);

function parseFlag(arg: string): string {
  const flag = FLAGS.get(arg) ?? arg;
  if (flag === "--json" || [...FLAGS.values()].includes(flag)) return flag;
  throw new UsageError(`unknown option ${JSON.stringify(arg)}; see --help`);
}

function parseClock(word: string): Clock | string {
  if (/[/\\]/.test(word)) return word;
  try {
    return getClock(/^\d+$/.test(word) ? Number(word) : word);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

export function parseCommand(args: readonly string[]): Command {
  const flags = new Set(args.filter((arg) => arg.startsWith("-") && arg !== "--").map(parseFlag));
  const words = args.filter((arg) => !arg.startsWith("-"));
  const json = flags.has("--json");
  if (flags.has("--help")) return { name: "help" };
  if (flags.has("--version")) return { name: "version" };
  if (words[0] === "doctor") {
    if (words.length > 1 || flags.size > Number(json)) throw new UsageError("doctor takes only --json");
    return { name: "doctor", json };
  }
  const asked = words.map(parseClock);
  const defaults = asked.length > 0 ? [] : [realtime, tai, monotonic, boottime];
  const shown = new Set([...(flags.has("--all") ? clocks : defaults), ...asked]);
  const targets = [...shown].map((clock) => ({ clock, required: asked.includes(clock) }));
  return { name: "show", targets, resolution: flags.has("--resolution"), json };
}
