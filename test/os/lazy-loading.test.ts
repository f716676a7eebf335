// What a caller sees when a part of the library that is loaded on first use cannot be loaded.

import { expect, test } from "bun:test";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { realtime } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { onLinux } from "../support/needs.ts";
import { BUN, output, ROOT, runFixture, temporaryFolder } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const FEW_DESCRIPTORS = { prefix: ["sh", "-c", 'ulimit -n 128 && exec "$@"', "sh"] };

onLinux("without a free descriptor a load and diagnose say EMFILE, and a fast clock falls back", async () => {
  expect(await runFixture("few-descriptors.ts", ["0"], FEW_DESCRIPTORS)).toEqual({
    first: ["ClockError EMFILE", "ClockError EMFILE"],
    later: ["ok", "ok"],
    reason: expect.stringMatching(/^EMFILE/),
    tellsTime: true,
  });
});

onLinux("one free descriptor is enough", async () => {
  const { first, reason } = await runFixture("few-descriptors.ts", ["1"], FEW_DESCRIPTORS);
  expect([first, reason]).toEqual([["ok", "ok"], fastClock(realtime).reason]);
});

onLinux.each([
  ["throws", (path) => writeFileSync(path, 'throw new ReferenceError("the true cause");'), /the true cause/],
  ["has a syntax error", (path) => writeFileSync(path, "const = 1;"), /Expected identifier|errors building/],
  ["is missing", (path) => rmSync(path), /Cannot find module/],
])("a module that %s fails with its own error", async (_name, spoil, cause) => {
  using folder = temporaryFolder();
  cpSync(join(ROOT, "src"), join(folder.path, "src"), { recursive: true });
  for (const name of ["other-clocks", "waits"]) spoil(join(folder.path, `src/os/linux/${name}.ts`));
  const program = `
    import { threadId } from "./src/index.ts";
    import { clock_nanosleep, Timespec } from "./src/posix.ts";
    for (const call of [threadId, () => clock_nanosleep(1, 0, new Timespec())])
      try { call(); } catch (error) { console.log(JSON.stringify(\`\${error.code}: \${error.message}\`)); }`;
  writeFileSync(join(folder.path, "main.ts"), program);
  const errors = (await output([BUN, "main.ts"], { cwd: folder.path })).trim().split("\n");
  expect(errors).toEqual([expect.stringMatching(cause), expect.stringMatching(cause)]);
  expect(errors.join()).not.toContain("EMFILE");
});

test("every require goes through loadModule, with the same module's path for macros", () => {
  const calls = [...new Bun.Glob("**/*.ts").scanSync(join(ROOT, "src"))].flatMap((file) => {
    const found = readFileSync(join(ROOT, "src", file), "utf8").matchAll(
      /(?:"([^"]+)",\s+\(\) =>\s+)?require\("(.+?)"/g,
    );
    const folder = posix.dirname(file.replaceAll("\\", "/"));
    return [...found].map(([, path, required]) => [`${path}.js`, posix.join(folder, required)]);
  });
  expect(calls.length).toBeGreaterThan(5);
  expect(calls.filter(([path, required]) => path !== required)).toEqual([]);
});
