// Runs the files in test/fixtures/user-suites as a user's suite, with one of the configs there. A fixture learns from
// WAY which kind of time it is in, and from other variables only where its peers are and how long to wait.

import { afterAll, expect } from "bun:test";
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { IS_BEFORE_BUN_14, IS_BEFORE_BUN_15, testIf } from "./needs.ts";
import { BUN, fixture, ROOT, run } from "./processes.ts";

export const fromBun14 = testIf(!IS_BEFORE_BUN_14, "Bun 1.3 can spin once its fake clock has passed the uptime");

export const fromBun15 = testIf(!IS_BEFORE_BUN_15, "Bun has this from 1.5 on");

let folders = 0;

/** `usual` is the config that a run gets unless it is given flags of its own. */
export function prepareRuns(usual) {
  // A copy, because the fixtures write files. It is as deep in the checkout, so that imports still resolve.
  const cwd = join(ROOT, `.cache/user-suites/${process.pid}-${folders++}`);
  cpSync(fixture("user-suites"), cwd, { recursive: true });
  afterAll(() => process.env.TEST_FOREIGN === "wine" || rmSync(cwd, { recursive: true }));

  /** The time limit is under the minute that the fixtures wait, so real waiting fails them. */
  async function verdicts(names, { flags = [`--config=${usual}.toml`], env = { WAY: usual }, prefix = [] } = {}) {
    const files = names.map((name) => `./${name}.test.ts`);
    const { stderr } = await run([...prefix, BUN, "test", "--timeout=55000", ...flags, ...files], { cwd, env });
    const failed = [...new Set([...stderr.matchAll(/^\(fail\) (.*?)(?: \[.*)?$/gm)].map(([, name]) => name))];
    const said = stderr.match(/^bun-clock: .*/gm) ?? [];
    return { failed, stderr, said, passed: Number(/^ *(\d+) pass$/m.exec(stderr)?.[1]) };
  }

  async function expectAllPass(names, options) {
    const result = await verdicts(names, options);
    if (result.failed.length > 0 || /^ *\d+ errors?$/m.test(result.stderr)) throw new Error(result.stderr);
    expect(result.passed).toBeGreaterThan(0);
    // Bun says nothing of a file that it has not found, or of one without tests.
    expect(result.stderr).toMatch(new RegExp(`^Ran \\d+ tests? across ${names.length} files?`, "m"));
    return result;
  }

  return { cwd, verdicts, expectAllPass };
}
