#!/usr/bin/env bun

import { version } from "../../package.json";
import { HELP, parseArguments, parseClock, UsageError } from "./arguments.js";
import { type Outcome, showClocks } from "./show.js";

async function run(args: string[]): Promise<Outcome> {
  const { values: flags, positionals: words } = parseArguments(args);
  if (flags.help) return { stdout: [HELP] };
  if (flags.version) return { stdout: [version] };
  if (words[0] !== "doctor") return showClocks(words.map(parseClock), flags);
  if (words.length > 1 || flags.all || flags.resolution) throw new UsageError("doctor takes only --json");
  return { stdout: (await import("./doctor.js")).doctor(flags) };
}

function onUsageError(error: unknown): Outcome {
  if (!(error instanceof UsageError)) throw error;
  return { stdout: [], stderr: [error.message], status: 2 };
}

function complain(message: string): void {
  process.stderr.write(`bun-clock: ${message.replaceAll("\n", " ")}\n`);
}

const { stdout, stderr = [], status = 0 } = await run(process.argv.slice(2)).catch(onUsageError);
process.exitCode = status;
// EPIPE means that a reader such as `head` has stopped reading, which is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  complain(`cannot write: ${error.message}`);
  process.exitCode = 1;
});
process.stdout.write(stdout.map((line) => `${line}\n`).join(""));
for (const message of stderr) complain(message);
