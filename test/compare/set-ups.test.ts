// Comparisons that need a process of their own.

import { expect, test } from "bun:test";
import { join } from "node:path";
import { IS_BEFORE_BUN_14, testIf } from "../support/needs.ts";
import { BUN, ROOT, run, runSuite } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

testIf(!IS_BEFORE_BUN_14, "fast-forward needs Bun 1.4")("under fast-forward it is as in real time", async () => {
  await runSuite(["compare/real-clocks.test.ts", "compare/fast-forward.suite.ts"], {
    flags: ["--preload", join(ROOT, "src/testing-fast-forward.ts")],
  });
});

test("a fake that an earlier test file has left installed is no reason to refuse", async () => {
  await runSuite(["compare/leaves-fake.suite.ts", "compare/next-file.suite.ts"]);
});

test("the JIT's own log shows that a version is not inlined, where its work could be dropped", async () => {
  const script = `
    import { compare } from "bun-clock/compare";
    let calls = 0;
    const helper = () => ++calls;
    const version = () => helper();
    while (calls < 1e6) await compare(version, version, { duration: 50 });`;
  const env = { BUN_JSC_printEachDFGFTLInlineCall: "1", BUN_JSC_useConcurrentJIT: "0" };
  const { stderr, status } = await run([BUN, "-e", script], { env });
  const inlined = [...stderr.matchAll(/Callee: (\w+)#/g)].map(([, name]) => name);
  expect([status, inlined.includes("helper"), inlined.includes("version")]).toEqual([0, true, false]);
});
