// What waits hold on to: descriptors, memory and the process itself. Each runs in a process of its own.

import { expect, test } from "bun:test";
import { monotonic } from "bun-clock";
import { expectBetween, MS } from "../support/expect.ts";
import { IS_OLD_BUN, testIf } from "../support/needs.ts";
import { BUN, fixture, output, runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const FEW_DESCRIPTORS = { prefix: ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh"] };

test("100,000 waits share their clock's descriptor, and leave nothing behind, resolved or aborted", async () => {
  // The collector takes any word on the stack for a pointer, and in about one process in a hundred a stale one pins
  // a dead table of waits. A leak shows in every process.
  let objectsLeft = Infinity;
  for (let processes = 0; processes < 3 && objectsLeft >= 5000; processes++) {
    const found = await runFixture("many-waits.ts", [], FEW_DESCRIPTORS);
    // Ours, and Bun's duplicate of it.
    expect(found).toMatchObject({ resolved: 100_000, aborted: 100_000, whilePending: 2, descriptorsLeft: 0 });
    objectsLeft = found.objectsLeft;
  }
  expect(objectsLeft).toBeLessThan(5000);
});

test("with no descriptor free a wait rejects, and works again once there is one", async () => {
  expect(await runFixture("no-descriptors.ts", [], FEW_DESCRIPTORS)).toEqual(["EMFILE", "EMFILE", "slept"]);
});

test.each([
  ["pending", "woke\n"],
  ["unreferenced", ""],
  ["mixed", "woke\n"],
  ["unreferencedStillWakes", "woke\n"],
  ["aborted", ""],
  ["broken", "woke\n"],
  ["abandoned", "woke\n"],
  ["watching", "woke\n"],
])("the process exits by itself, and no sooner: %s", async (scenario, printed) => {
  expect(await output([BUN, fixture("lifetime.ts"), scenario])).toBe(printed);
});

testIf(!IS_OLD_BUN, "Bun before 1.4 closes no descriptor of a terminated Worker")(
  "a terminated Worker leaks no descriptor",
  async () => {
    expect(await runFixture("terminate.ts")).toEqual({ whileAlive: 4, left: 0 });
  },
);

test("a flood of signals neither shortens nor stretches a blocking sleep; clock_nanosleep reports one", async () => {
  const child = Bun.spawn([BUN, fixture("signalled.ts")]);
  const reader = child.stdout.getReader();
  await reader.read();
  let finished = false;
  const report = reader.read().finally(() => {
    finished = true;
  });
  // The flood goes on until the child reports, so a sleep that started over on each signal would never end.
  const giveUpAt = monotonic.ms() + 120_000;
  while (!finished && monotonic.ms() < giveUpAt) {
    child.kill("SIGUSR2");
    await Bun.sleep(1);
  }
  child.kill("SIGKILL");
  expect(finished).toBe(true);
  const { slept, code, left, signals } = JSON.parse(Buffer.from((await report).value).toString());
  expect(BigInt(slept)).toBeGreaterThanOrEqual(300n * MS);
  expect([code, signals > 0]).toEqual(["EINTR", true]);
  expectBetween(left, 3400, 3600);
});
