// What waits hold on to: descriptors, memory and the process itself. Each runs in a process of its own.

import { dlopen } from "bun:ffi";
import { expect, test } from "bun:test";
import { monotonic } from "bun-clock";
import { sleepSync } from "bun-clock/timers";
import { compileLibrary } from "../support/c.ts";
import { expectBetween, MS } from "../support/expect.ts";
import { IS_BEFORE_BUN_14, IS_LINUX, onLinux, testIf, testWith } from "../support/needs.ts";
import { BUN, fixture, output, runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const FEW_DESCRIPTORS = { prefix: ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh"] };

onLinux("100,000 waits share their clock's descriptor, and leave nothing behind, resolved or aborted", async () => {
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

onLinux("with no descriptor free waits go on, never early, and get a timerfd again once there is one", async () => {
  expect(await runFixture("no-descriptors.ts", [], FEW_DESCRIPTORS)).toEqual({
    none: "slept",
    alarmClockRefuses: true,
    one: "slept",
    hasTimerfdAgain: true,
  });
});

onLinux("a timerfd's stream alone ends waits, unseen by Sinon, and closing it ends its backstop", async () => {
  // An older Bun's stream queues a `nextTick` job after a chunk, even when it is reading already.
  const sinonsTimers = IS_BEFORE_BUN_14 ? 1 : 0;
  expect(await runFixture("without-backstop.ts")).toEqual({ sinonsTimers, backstopsLeft: 0 });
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
  ["slowConsumer", "woke\n"],
  ["alwaysSpinning", "woke\n"],
  ["zeroLoop", "woke\n"],
  ["tinyLoop", "woke\n"],
  ["spinning", "woke\n"],
  ["signals", ""],
])("the process exits by itself, and no sooner: %s", async (scenario, printed) => {
  expect(await output([BUN, fixture("lifetime.ts"), scenario])).toBe(printed);
});

(IS_LINUX ? testIf(!IS_BEFORE_BUN_14, "Bun before 1.4 closes no descriptor of a terminated Worker") : onLinux)(
  "a terminated Worker leaves no descriptor, and no page of the counter's code",
  async () => {
    expect(await runFixture("terminate.ts")).toEqual({ whileAlive: 4, left: 0, codeBytesLeft: 0 });
  },
);

onLinux("a flood of signals neither shortens nor stretches a blocking sleep; clock_nanosleep reports one", async () => {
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

test("a finished wait's async context is collected while others are pending", async () => {
  expect(await runFixture("async-context.ts")).toEqual([]);
});

testWith("cc")("when the timer cannot be set, each wait fails with a ClockError and leaks nothing", async () => {
  const { errors, left } = await runFixture("failing-timer.ts", [], {
    env: { LD_PRELOAD: compileLibrary("failing-timer") },
  });
  expect(errors).toEqual(Array(6).fill("ClockError ENOMEM"));
  expect(left).toBe(0);
});

onLinux(
  "with no descriptor free, a process's first wait of each kind works, and a first CPU clock works later",
  async () => {
    expect(await runFixture("first-without-descriptors.ts", [], FEW_DESCRIPTORS)).toEqual({
      without: { sleep: "ok", signal: "ok", steps: "ok", sync: "ok", cpu: "ClockError EMFILE" },
      later: { sleep: "ok", signal: "ok", steps: "ok", sync: "ok", cpu: "ok" },
    });
  },
);

onLinux("a blocking sleep leaves the thread's timer slack as it was", () => {
  const { prctl } = dlopen("libc.so.6", {
    prctl: { args: ["i32", "u64", "u64", "u64", "u64"], returns: "i32" },
  }).symbols;
  const [SET_SLACK, GET_SLACK] = [29, 30];
  const usual = prctl(GET_SLACK, 0, 0, 0, 0);
  prctl(SET_SLACK, 123_456, 0, 0, 0);
  const before = prctl(GET_SLACK, 0, 0, 0, 0);
  sleepSync(1);
  const after = prctl(GET_SLACK, 0, 0, 0, 0);
  prctl(SET_SLACK, usual, 0, 0, 0);
  expect(after).toBe(before);
});

for (const mode of ["+1d", "-1d", "@2020-01-01 00:00:00", "2020-01-01 00:00:00", "+0 x10", "+0 x0.5"]) {
  testWith("faketime")(`every wait and instrument works under libfaketime: ${mode}`, async () => {
    for (const flags of [[], ["--exclude-monotonic"]]) {
      const found = await runFixture("faketime.ts", [], { prefix: ["faketime", "-m", ...flags, "-f", mode] });
      expect(found).toEqual({ early: [], frozen: mode.startsWith("2020"), fastAgrees: true, clocks: 11 });
    }
  });
}
