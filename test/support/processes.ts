import { expect } from "bun:test";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { TIME_LIMIT_MS } from "./time-limit.ts";

export const ROOT = join(import.meta.dir, "../..");
/** The matrix names a wrapper here, for a Bun that cannot be started directly. */
export const BUN = process.env.TEST_BUN ?? process.execPath;

export const fixture = (name) => join(ROOT, "test/fixtures", name);

export async function run(command, { env = {}, cwd = ROOT } = {}) {
  const child = Bun.spawn(command, {
    cwd,
    env: { ...process.env, NO_COLOR: "1", ...env },
    stderr: "pipe",
    timeout: TIME_LIMIT_MS,
  });
  const [stdout, stderr, status] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  return { stdout, stderr, status };
}

/** The output of a command that must succeed. */
export async function output(command, options = {}) {
  const { stdout, stderr, status } = await run(command, options);
  if (status !== 0) throw new Error(`${command.join(" ")} exited with ${status}\n${stdout}${stderr}`);
  return stdout;
}

/** Runs a script from test/fixtures, behind `prefix`, and returns the JSON that it prints. */
export async function runFixture(name, args = [], { prefix = [], ...options } = {}) {
  return JSON.parse(await output([...prefix, BUN, fixture(name), ...args], options));
}

/** Runs tests that need a process set up for them, and fails with their report unless all pass. */
export async function runSuite(files, { prefix = [], flags = [], ...options } = {}) {
  const { stderr, status } = await run(
    [...prefix, BUN, "test", `--timeout=${TIME_LIMIT_MS}`, ...flags, ...files.map((file) => join(ROOT, "test", file))],
    options,
  );
  if (status !== 0) throw new Error(stderr);
  expect(stderr).toMatch(/^ *[1-9]\d* pass$/m);
}

export function temporaryFolder() {
  // GitHub's Windows runners give a short (8.3) path, which breaks directory watches, and macOS a symbolic link.
  const path = mkdtempSync(join(realpathSync.native(tmpdir()), "bun-clock-"));
  // Bun cannot remove a folder under Wine, where the matrix throws the whole drive away instead.
  const remove = () => process.env.TEST_FOREIGN === "wine" || rmSync(path, { recursive: true, force: true });
  return { path, [Symbol.dispose]: () => void remove() };
}

/** A prefix that runs a command with this many seconds added to the uptime. */
export const inTimeNamespace = (monotonic, boottime) => [
  "unshare",
  "-Ur",
  "-T",
  "--fork",
  `--monotonic=${monotonic}`,
  `--boottime=${boottime}`,
];

/** A prefix that runs a command after `script` has changed the mounts, which only that command sees. */
export const withMounts = (script) => ["unshare", "-Urm", "sh", "-c", `${script} && exec "$@"`, "sh"];

export const withClockSource = (name, folder = "/sys/devices/system/clocksource") =>
  withMounts(
    `mount -t tmpfs none ${folder} && mkdir ${folder}/clocksource0 && echo ${name} > ${folder}/clocksource0/current_clocksource`,
  );

export const withoutSys = withMounts("mount -t tmpfs none /sys");
