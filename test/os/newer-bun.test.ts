// What a user gets on a later Bun, in which something undocumented has changed.

import { expect, test } from "bun:test";
import { join } from "node:path";
import { expectBetween } from "../support/expect.ts";
import { onLinux } from "../support/needs.ts";
import { BUN, fixture, output, ROOT } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const PRELOAD = `--preload=${join(ROOT, "test/support/newer-bun.ts")}`;
const printedBy = (args, env) => output([BUN, PRELOAD, ...args], { env });

onLinux.each(["a stream has no unref", "a stream never gives data"])(
  "where %s, waits end, and those that are unreferenced let the process exit",
  async (NEWER_BUN) => {
    const scenarios = { pending: "woke\n", unreferencedStillWakes: "woke\n", unreferenced: "", signals: "" };
    for (const [name, printed] of Object.entries(scenarios))
      expect(await printedBy([fixture("lifetime.ts"), name], { NEWER_BUN })).toBe(printed);
  },
);

test("ISO text needs no latin1Slice", async () => {
  const program = 'import { formatIso } from "bun-clock"; console.log(Buffer.prototype.latin1Slice, formatIso(5n))';
  expect(await printedBy(["-e", program], { NEWER_BUN: "Buffer has no latin1Slice" })).toMatch(
    /^undefined 1970-01-01T00:00:00.000000005Z\s$/,
  );
});

test("without FFI, monotonic counts from 1970 where a timer has no _idleStart", async () => {
  const program =
    'import { monotonicNs } from "./src/os/portable/origin.ts"; console.log(String(monotonicNs() / 1000000n))';
  const before = Date.now();
  const ms = Number(await printedBy(["-e", program], { NEWER_BUN: "a timer has no _idleStart" }));
  expectBetween(ms, before - 60_000, Date.now() + 60_000);
});
