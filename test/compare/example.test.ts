import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUN, ROOT, run, runSuite } from "../support/processes.ts";
import { allowSlowMachine, TIME_LIMIT_MS } from "../support/time-limit.ts";

allowSlowMachine();

test("the guide's test passes, and with its versions swapped fails with the result's line", async () => {
  await runSuite(["../examples/compare.test.ts"]);
  // Inside the checkout, so that "bun-clock" resolves.
  const path = join(ROOT, ".cache/slower.test.ts");
  const example = readFileSync(join(ROOT, "examples/compare.test.ts"), "utf8");
  const swap = (name) => (name === "const uniqueOld" ? "const uniqueNew" : "const uniqueOld");
  mkdirSync(join(ROOT, ".cache"), { recursive: true });
  // With more words the difference is vast on every Bun. It also gets more time, because on a busy machine a second
  // can hold just four pairs, and one collection among those makes the verdict "unsure".
  const slower = example
    .replace(/const unique\w+/g, swap)
    .replace(/\b[45]00\b/g, (count) => count * 5)
    .replace("uniqueNew(words),", "$& { duration: 3000 },");
  writeFileSync(path, slower);
  const { status, stderr } = await run([BUN, "test", `--timeout=${TIME_LIMIT_MS}`, path]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/error: slower: .* typical [\d.]+x/)]);
});
