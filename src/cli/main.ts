#!/usr/bin/env bun

import { version } from "../../package.json";
import { type Command, HELP, parseCommand, UsageError } from "./arguments.js";
import { type Outcome, showClocks } from "./show.js";

async function run(command: Command): Promise<Outcome> {
  switch (command.name) {
    case "help":
      return { stdout: [HELP] };
    case "version":
      return { stdout: [version] };
    case "doctor":
      return { stdout: (await import("./doctor.js")).doctor(command.json) };
    case "show":
      return showClocks(command);
  }
}

async function outcomeOf(args: string[]): Promise<Outcome> {
  try {
    return await run(parseCommand(args));
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { stdout: [], stderr: [error.message], status: 2 };
  }
}

function complain(message: string): void {
  process.stderr.write(`bun-clock: ${message.replaceAll("\n", " ")}\n`);
}

const { stdout, stderr = [], status = 0 } = await outcomeOf(process.argv.slice(2));
process.exitCode = status;
// EPIPE means that a reader such as `head` has stopped reading, which is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  complain(`cannot write: ${error.message}`);
  process.exitCode = 1;
});
process.stdout.write(stdout.map((line) => `${line}\n`).join(""));
for (const message of stderr) complain(message);
