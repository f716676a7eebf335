// Runs the files in test/fixtures/auto as a user's suite, under a preload or without one.

import { afterAll, expect } from "bun:test";
import { cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { IS_OLD_BUN, testIf } from "./needs.ts";
import { BUN, fixture, ROOT, run } from "./processes.ts";

export const onNewBun = testIf(!IS_OLD_BUN, "Bun 1.3 can spin once its fake clock has passed the uptime");

export const onBun15 = testIf(Bun.semver.order(Bun.version, "1.5.0") >= 0, "Bun has this from 1.5 on");

const CONFIGS = {
  none: undefined,
  auto: ["bun-clock/testing/auto"],
  "auto-wrapped": [join(ROOT, "test/support/unwatched.ts"), "bun-clock/testing/auto"],
  "fast-forward": ["bun-clock/testing/fast-forward"],
  "fast-forward-wrapped": [join(ROOT, "test/support/unwatched.ts"), "bun-clock/testing/fast-forward"],
};

/** The configs of fast-forward with each watch. Off Linux the first has only wrapped calls too. */
export const WATCHES = process.platform === "linux" ? ["fast-forward", "fast-forward-wrapped"] : ["fast-forward"];

let folders = 0;

/** `usual` is the config that a run gets unless it is given flags of its own. */
export function prepareRuns(usual) {
  // Inside the checkout, so that "bun-clock" resolves. Only there are the files named as tests, or this run would find
  // them.
  const cwd = join(ROOT, `.cache/auto-${process.pid}-${folders++}`);
  for (const file of readdirSync(fixture("auto"))) {
    const name = file === "shared.ts" ? file : file.replace(".ts", ".test.ts");
    cpSync(fixture(`auto/${file}`), join(cwd, name));
  }
  // Bun 1.3 refuses an empty list.
  for (const [name, preloads] of Object.entries(CONFIGS))
    writeFileSync(join(cwd, `${name}.toml`), preloads ? `[test]\npreload = ${JSON.stringify(preloads)}\n` : "");
  afterAll(() => process.env.TEST_FOREIGN === "wine" || rmSync(cwd, { recursive: true }));

  /** The time limit is under the minute that the fixtures wait, so real waiting fails them. */
  async function verdicts(names, { flags = [`--config=${usual}.toml`], env = { AUTO: "1" }, prefix = [] } = {}) {
    const files = names.map((name) => (name.includes(".") ? `./${name}` : `./${name}.test.ts`));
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
