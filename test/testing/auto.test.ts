// bun-clock/testing/auto, preloaded into runs of the files in test/fixtures/auto.

import { afterAll, expect, test } from "bun:test";
import { cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { IS_OLD_BUN, testIf } from "../support/needs.ts";
import { BUN, fixture, ROOT, run } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

// Inside the checkout, so that "bun-clock" resolves. Only there are the files named as tests, or this run would find
// them.
const cwd = join(ROOT, `.cache/auto-${process.pid}`);
for (const file of readdirSync(fixture("auto"))) {
  const name = file === "shared.ts" ? file : file.replace(".ts", ".test.ts");
  cpSync(fixture(`auto/${file}`), join(cwd, name));
}
writeFileSync(join(cwd, "auto.toml"), '[test]\npreload = ["bun-clock/testing/auto"]\n');
afterAll(() => process.env.TEST_FOREIGN === "wine" || rmSync(cwd, { recursive: true }));

/** The time limit is under the minute that the fixtures wait, so real waiting fails them. */
async function verdicts(names, { flags = ["--config=auto.toml"], env = { AUTO: "1" } } = {}) {
  const files = names.map((name) => `./${name}.test.ts`);
  const { stderr } = await run([BUN, "test", "--timeout=55000", ...flags, ...files], { cwd, env });
  const failed = [...new Set([...stderr.matchAll(/^\(fail\) (.*?)(?: \[.*)?$/gm)].map(([, name]) => name))];
  return { failed, stderr, passed: Number(/^ *(\d+) pass$/m.exec(stderr)?.[1]) };
}

async function expectAllPass(count, names, options) {
  const { failed, passed, stderr } = await verdicts(names, options);
  if (failed.length > 0 || /^ *\d+ errors?$/m.test(stderr)) throw new Error(stderr);
  expect(passed).toBe(count);
}

const onNewBun = testIf(!IS_OLD_BUN, "Bun 1.3 can spin once its fake clock has passed the uptime");

onNewBun("it covers tests, hooks, module state, node:test and blocking code", () => expectAllPass(32, ["covers"]));

onNewBun("a test's own fakes behave as they do without it, and it goes on afterwards", async () => {
  await expectAllPass(12, ["own-fakes"], { flags: [], env: {} });
  await expectAllPass(12, ["own-fakes"]);
});

onNewBun("queues, rate limiters, cron and a client with a loopback server pass", () =>
  expectAllPass(4, ["usual-suites"]),
);

onNewBun("each kind of test that needs real time fails without withRealTime, and passes with it", async () => {
  const { failed, passed } = await verdicts(["needs-real-time"]);
  expect([failed, passed]).toEqual([Array(5).fill(expect.stringMatching(/^as it is/)), 6]);
});

const BUN_RESETS_FAKES = Bun.semver.order(Bun.version, "1.5.0") >= 0;

for (const LEAVE of ["nothing", "fake", "timers", "date"]) {
  const when = ["timers", "date"].includes(LEAVE)
    ? testIf(BUN_RESETS_FAKES, "before Bun 1.5 such a fake lasts into the next file")
    : onNewBun;
  when(`after a file that leaves ${LEAVE} behind, the next file's top level is on it`, () =>
    expectAllPass(2, ["leaves-fakes", "comes-after"], { env: { LEAVE } }),
  );
}

onNewBun("it works with a new global for each file", () =>
  expectAllPass(34, ["leaves-fakes", "covers", "comes-after"], {
    flags: ["--config=auto.toml", "--isolate"],
    env: { LEAVE: "fake" },
  }),
);

onNewBun("a test that hangs or throws fails alone", async () => {
  const { failed, passed, stderr } = await verdicts(["fails"]);
  expect([failed.length, passed]).toEqual([5, 5]);
  expect(failed).not.toContain("the next test passes");
  expect(stderr).toContain("from a timer");
});

test("outside bun test it says so, and changes nothing", async () => {
  const script =
    'const before = setTimeout; await import("bun-clock/testing/auto").catch((error) => console.log(before === setTimeout, error.message))';
  expect((await run([BUN, "-e", script])).stdout).toMatch(/^true .*test/);
});
