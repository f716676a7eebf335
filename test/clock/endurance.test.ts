import { expect, test } from "bun:test";
import { IS_BEFORE_BUN_14, onLinux, testIf } from "../support/needs.ts";
import { runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

test("millions of reads under forced GC and tier-up never freeze or go back, and memory stays flat", async () => {
  const { backwards, frozen, grownMiB } = await runFixture("endurance.ts");
  expect({ backwards, frozen }).toEqual({ backwards: 0, frozen: 0 });
  // A leak of a single byte for each read would be more.
  expect(grownMiB).toBeLessThan(24);
});

const withNativeFfi = testIf(!IS_BEFORE_BUN_14, "before Bun 1.4 every FFI call allocates");

withNativeFfi("the calls that return a number or fill a buffer allocate nothing", async () => {
  const { control, ...objectsPerCall } = await runFixture("allocation.ts");
  expect(control).toBeGreaterThan(0.9);
  expect(Object.entries(objectsPerCall).filter(([, objects]) => objects > 0.02)).toEqual([]);
});

onLinux("importing the root module starts no thread, opens nothing and loads only what it needs", async () => {
  const { added, modules } = await runFixture("import.ts", [], {
    env: { BUN_JSC_useConcurrentJIT: "0", BUN_JSC_useConcurrentGC: "0" },
  });
  expect(added).toEqual({ threads: 0, descriptors: 0 });
  expect(modules).toContain("os/linux/index.ts");
  expect(modules.filter((path) => /testing|timers|counter|cycles|system|darwin|portable/.test(path))).toEqual([]);
});
