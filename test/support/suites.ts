// Runs a file of test/fixtures as a user's suite, in each of the ways in which time can be fake.

import { join } from "node:path";
import { BUN, fixture, ROOT, run } from "./processes.ts";

const PRELOADS = {
  withFakeTime: [],
  "fast-forward": [join(ROOT, "src/testing-fast-forward.ts")],
};

export const WAYS = Object.keys(PRELOADS);

/** Gives the runner's report, and fails with it unless all pass. The time limit is far under the fixtures' hour. */
export async function runInWay(way, files, { env = {}, flags = [] } = {}) {
  const preloads = PRELOADS[way].map((path) => `--preload=${path}`);
  const command = [BUN, "test", "--timeout=55000", ...preloads, ...flags, ...[files].flat().map(fixture)];
  // Not in the root, whose bunfig.toml would add a preload.
  const { stderr, status } = await run(command, { cwd: fixture(""), env: { WAY: way, ...env } });
  if (status !== 0 || !/^ *[1-9]\d* pass$/m.test(stderr)) throw new Error(stderr);
  return stderr;
}
