import { test } from "bun:test";
import { inTimeNamespace } from "./processes.ts";

/** Bun 1.4 replaced the FFI, and changed Workers and fake timers. */
export const IS_OLD_BUN = Bun.semver.order(Bun.version, "1.4.0") < 0;

const succeeds = (...command) => Bun.which(command[0]) !== null && Bun.spawnSync(command).success;

const TOOLS = {
  cc: () => succeeds(process.env.CC ?? "cc", "--version"),
  faketime: () => succeeds("faketime", "@0", "true"),
  git: () => succeeds("git", "--version"),
  namespaces: () => succeeds(...inTimeNamespace(1, 1), "true"),
};

/** `test`, or a skip that says why. */
export function testIf(condition, why) {
  return condition ? test : (name, body) => test.skip(`${name} (skipped: ${why})`, body);
}

/** `test`, for one that needs these tools. In CI a missing tool is a failure, not a skip. */
export function testWith(...tools) {
  if (process.env.TEST_FOREIGN && tools.includes("faketime"))
    return testIf(false, "libfaketime is built for the host's libc");
  const missing = tools.filter((tool) => !TOOLS[tool]());
  if (missing.length > 0 && process.env.CI) throw new Error(`CI lacks ${missing.join(", ")}`);
  return testIf(missing.length === 0, `needs ${missing.join(", ")}`);
}
