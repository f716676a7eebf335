// Random programs must do the same things, in the same order and at the same times, as under @sinonjs/fake-timers.

import { expect, test } from "bun:test";
import { createClock } from "@sinonjs/fake-timers";
import { stopwatch } from "bun-clock";
import { fakeTime } from "bun-clock/testing";
import { sleep, timeoutSignal } from "bun-clock/timers";
import { fc } from "../support/seeded.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

function programs(kinds) {
  // No zero delay, which is a deliberate difference: see docs/internals/fake-time.md.
  const step = (depth) =>
    fc.record({
      kind: fc.constantFrom(...kinds),
      ms: fc.integer({ min: 1, max: 6 }),
      slot: fc.nat(3),
      body: depth === 0 ? fc.constant([]) : fc.array(step(depth - 1), { maxLength: 3 }),
    });
  return fc.noBias(fc.array(step(2), { minLength: 1, maxLength: 5 }));
}

/** Starts a program on one implementation, and returns the log that it will write. */
function start(program, world) {
  const log = [];
  const controllers = Array.from({ length: 4 }, () => new AbortController());
  const timers = [];
  function run(steps, path) {
    for (const [at, { kind, ms, slot, body }] of steps.entries()) {
      const note = (what) => log.push(`${world.now()} ${path}${at} ${what}`);
      const next = () => run(body, `${path}${at}.`, note(kind));
      if (kind === "timeout") timers[slot] = world.setTimeout(next, ms);
      if (kind === "clear" && timers[slot]) world.clearTimeout(timers[slot]);
      if (kind === "sleep") world.sleep(ms, controllers[slot].signal).then(next, () => note("aborted"));
      if (kind === "bunSleep") world.bunSleep(ms).then(next);
      if (kind === "signal") world.signal(ms).addEventListener("abort", next);
      if (kind === "abort") controllers[slot].abort();
      if (kind === "chain")
        Array.from({ length: ms })
          .reduce((chain) => chain.then(), Promise.resolve())
          .then(next);
      if (kind === "interval") {
        let rounds = 0;
        const timer = world.setInterval(() => next(rounds++ === slot && world.clearInterval(timer)), ms);
      }
    }
  }
  run(program, "");
  return log;
}

async function underSinon(program, ms) {
  const clock = createClock(0);
  function wait(delay, signal) {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) return reject();
      const timer = clock.setTimeout(resolve, delay);
      signal?.addEventListener("abort", () => reject(clock.clearTimeout(timer)));
    });
  }
  function signal(delay) {
    const controller = new AbortController();
    clock.setTimeout(() => controller.abort(), delay);
    return controller.signal;
  }
  const log = start(program, { ...clock, now: () => clock.now, sleep: wait, bunSleep: wait, signal });
  await clock.tickAsync(ms);
  return { log, pending: clock.countTimers() };
}

async function underOurs(program, ms) {
  using time = fakeTime({ timers: true });
  const world = { setTimeout, clearTimeout, setInterval, clearInterval, bunSleep: Bun.sleep, signal: timeoutSignal };
  const log = start(program, {
    ...world,
    now: stopwatch().elapsedMs,
    sleep: (delay, signal) => sleep(delay, { signal }),
  });
  await time.advanceAsync(ms);
  return { log, pending: time.pending };
}

const span = fc.integer({ min: 1, max: 40 });
const RUNS = { numRuns: process.env.TEST_FOREIGN ? 100 : 500 };

test("timeouts, sleeps, signals, aborts and promise chains: the same order and times", async () => {
  const kinds = ["timeout", "timeout", "clear", "sleep", "sleep", "bunSleep", "signal", "abort", "chain"];
  await fc.assert(
    fc.property(programs(kinds), span, async (program, ms) => {
      expect(await underOurs(program, ms)).toEqual(await underSinon(program, ms));
    }),
    RUNS,
  );
});

test("with intervals too: the same times, and the same order but for an interval's place within an instant", async () => {
  const byTime = ({ log, pending }) => ({
    times: log.map((line) => Number.parseInt(line, 10)),
    lines: log.toSorted(),
    pending,
  });
  await fc.assert(
    fc.property(
      programs(["interval", "timeout", "sleep", "bunSleep", "signal", "chain"]),
      span,
      async (program, ms) => {
        expect(byTime(await underOurs(program, ms))).toEqual(byTime(await underSinon(program, ms)));
      },
    ),
    RUNS,
  );
});
