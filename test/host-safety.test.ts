import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { platform } from "../src/os/seam.ts";
import { guestVerdict } from "./guest/verdict.ts";
import { IS_LINUX, onLinux, testIf } from "./support/needs.ts";
import { BUN, output, ROOT, run } from "./support/processes.ts";
import { allowSlowMachine } from "./support/time-limit.ts";

allowSlowMachine();

const CAP_SYS_TIME = 1n << 25n;

onLinux("neither this process nor a child has CAP_SYS_TIME", async () => {
  for (const status of [readFileSync("/proc/thread-self/status", "utf8"), await output(["cat", "/proc/self/status"])]) {
    const sets = [...status.matchAll(/^Cap(?:Inh|Prm|Eff|Amb):\s*(\w+)/gm)].map(
      ([, hex]) => BigInt(`0x${hex}`) & CAP_SYS_TIME,
    );
    expect(sets).toEqual([0n, 0n, 0n, 0n]);
  }
});

testIf(!IS_LINUX, "Linux has the capability dropped instead")("the back end has no call that sets a clock", () => {
  expect([platform.settime, platform.adjtime]).toEqual([undefined, undefined]);
});

test("outside the guest tests, nothing calls what could set a clock", () => {
  const files = [...new Bun.Glob("{test,bench,examples}/**/*.ts").scanSync(ROOT)].filter(
    (file) => !/^test.guest.|node_modules/.test(file),
  );
  expect(files.length).toBeGreaterThan(30);
  const calls = /\b(setTime|adjustClock|clock_settime|clock_adjtime)\(/;
  expect(files.filter((file) => calls.test(readFileSync(`${ROOT}/${file}`, "utf8")))).toEqual([]);
});

test("every guest test begins with the guard", () => {
  const files = [...new Bun.Glob("test/guest/*.guest.ts").scanSync(ROOT)];
  expect(files.length).toBeGreaterThan(3);
  for (const file of files)
    expect(/^import .*$/m.exec(readFileSync(`${ROOT}/${file}`, "utf8"))[0]).toBe('import "./guard.ts";');
});

testIf(!IS_LINUX || !readFileSync("/proc/cmdline", "utf8").includes("bun_clock"), "this is the guest")(
  "the guard refuses this machine",
  async () => {
    const { status, stderr } = await run([BUN, "test/guest/guard.ts"]);
    expect([status, stderr]).toEqual([1, expect.stringContaining("only inside the throwaway guest")]);
  },
);

test("a guest run passes only on a clean exit with tests that passed", () => {
  expect(guestVerdict(" 12 pass\r\n 0 fail\r\nGUEST EXIT 0\r\n")).toBeUndefined();
  expect(guestVerdict(" 11 pass\n 1 fail\nGUEST EXIT 1\n")).toMatch(/status 1/);
  expect(guestVerdict(" 0 pass\n 0 fail\nGUEST EXIT 0\n")).toMatch(/no test/);
  expect(guestVerdict(" 12 pass\nKernel panic")).toMatch(/no result/);
});
