import { test } from "bun:test";
import { realtimeAlarm } from "bun-clock";
import { inTimeNamespace } from "./processes.ts";

/** Bun 1.4 replaced the FFI, and changed Workers and fake timers. */
export const IS_BEFORE_BUN_14 = Bun.semver.order(Bun.version, "1.4.0") < 0;
export const IS_BEFORE_BUN_15 = Bun.semver.order(Bun.version, "1.5.0") < 0;

export const IS_LINUX = process.platform === "linux";

const succeeds = (...command) => Bun.which(command[0]) !== null && Bun.spawnSync(command).success;

const TOOLS = {
  cc: () => succeeds(process.env.CC ?? "cc", "--version"),
  faketime: () => succeeds("faketime", "@0", "true"),
  git: () => succeeds("git", "--version"),
  namespaces: () => succeeds(...inTimeNamespace(1, 1), "true"),
};

/** `test`, or a skip that says why. */
export function testIf(condition, why) {
  if (condition) return test;
  const skip = (name, body) => test.skip(`${name} (skipped: ${why})`, body);
  return Object.assign(skip, {
    each: (rows) => (name, body) => test.skip.each(rows)(`${name} (skipped: ${why})`, body),
  });
}

export const onLinux = testIf(IS_LINUX, "needs Linux");

/** `test`, for one that needs Linux and these tools. In CI a missing tool is a failure, not a skip. */
export function testWith(...tools) {
  if (!IS_LINUX) return onLinux;
  if (process.env.TEST_FOREIGN && tools.includes("faketime"))
    return testIf(false, "libfaketime is built for the host's libc");
  const missing = tools.filter((tool) => !TOOLS[tool]());
  if (missing.length > 0 && process.env.CI) throw new Error(`CI lacks ${missing.join(", ")}`);
  return testIf(missing.length === 0, `needs ${missing.join(", ")}`);
}

export const withoutRtc = IS_LINUX ? testIf(!realtimeAlarm.available, "this machine has an RTC") : onLinux;
