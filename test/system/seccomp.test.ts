// Reading the NTP state under a filter that kills for it, as systemd's does, and under one that allows it.

import { expect } from "bun:test";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compile } from "../support/c.ts";
import { IS_BEFORE_BUN_15, testIf, testWith } from "../support/needs.ts";
import { BUN, fixture, output, runFixture, temporaryFolder } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const withFilter = process.env.TEST_BUN ? testIf(false, "the emulator has no seccomp") : testWith("cc");
const under = (filter) => [compile("sandbox"), filter];
const PROGRAM = fixture("sync-status.ts");
const REFUSED = "ClockError EPERM";

withFilter("a filter that kills gives EPERM, and the doctor names it; reads and waits work", async () => {
  const prefix = under("kill");
  expect(await runFixture("sync-status.ts", [], { prefix, env: { INVOCATION_ID: undefined } })).toBe(REFUSED);
  expect(await output([...prefix, BUN, "src/cli/main.ts", "doctor"])).toMatch(/^- A sandbox, .*SystemCallFilter/m);
  expect((await runFixture("survey.ts", [], { prefix })).monotonic).toBeGreaterThan(0);
});

withFilter("a filter that allows the call changes nothing, also in a service", async () => {
  expect(await runFixture("sync-status.ts", [], { prefix: under("allow"), env: { INVOCATION_ID: "1" } })).toBe("ok");
});

withFilter("the child that tries the call runs no preload, and leaves no core dump", async () => {
  using folder = temporaryFolder();
  writeFileSync(join(folder.path, "bunfig.toml"), 'preload = ["./preload.ts"]');
  writeFileSync(join(folder.path, "preload.ts"), 'await Bun.write(import.meta.dir + "/ran-" + process.pid, "");');
  const withDumps = ["sh", "-c", 'ulimit -c "$(ulimit -Hc)"; exec "$@"', "sh"];
  const options = { cwd: folder.path, env: { BUN_OPTIONS: `--preload=${folder.path}/preload.ts` } };
  expect(await runFixture("sync-status.ts", [], { prefix: [...withDumps, ...under("kill")], ...options })).toBe(
    REFUSED,
  );
  expect(readdirSync(folder.path).sort()).toEqual(["bunfig.toml", "preload.ts", expect.stringMatching(/^ran-/)]);
});

withFilter("a compiled program survives in a service, and gets its answer in a container", async () => {
  using folder = temporaryFolder();
  const app = join(folder.path, "app");
  // An executable from `bun compile` cannot act as Bun, so there no child answers.
  const compilers = [["build", "--compile"], ...(IS_BEFORE_BUN_15 || process.env.TEST_FOREIGN ? [] : [["compile"]])];
  for (const compiler of compilers) {
    await output([BUN, ...compiler, PROGRAM, "--outfile", app], { cwd: folder.path });
    const outcome = async (filter, INVOCATION_ID) =>
      JSON.parse(await output([...under(filter), app], { cwd: folder.path, env: { INVOCATION_ID } }));
    expect([await outcome("kill", "1"), await outcome("allow", undefined)]).toEqual([REFUSED, "ok"]);
  }
});
