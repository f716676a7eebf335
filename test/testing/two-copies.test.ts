// A dependency with its own nested bun-clock, from source or bundled into it.

import { afterAll, describe, expect, test } from "bun:test";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ClockError, isoFormatter, monotonic, monotonicCoarse, realtime, stopwatch, Timespec } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { createFakeTime, fakeTime, withFakeTime } from "bun-clock/testing";
import { sleep } from "bun-clock/timers";
import { expectBetween, expectClockError, expectEveryFormBetween, thrownBy } from "../support/expect.ts";
import { BUN, output, ROOT, temporaryFolder } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const folder = temporaryFolder();
afterAll(() => folder[Symbol.dispose]());
const nested = join(folder.path, "node_modules/bun-clock");
for (const path of ["package.json", "src"]) cpSync(join(ROOT, path), join(nested, path), { recursive: true });
const entry = (name, modules) => {
  writeFileSync(join(folder.path, name), modules.map((module) => `export * from "bun-clock${module}";`).join("\n"));
  return join(folder.path, name);
};
const RUNTIME = ["", "/timers", "/counter", "/posix"];
await output([BUN, "build", "--target=bun", "--minify", entry("bundle.ts", RUNTIME), "--outfile", "bundle.js"], {
  cwd: folder.path,
});

test("a copy that is loaded under a fake sees it, and any copy can end it", async () => {
  using _time = fakeTime({ now: 7 });
  const other = await import(entry("late.ts", ["", "/testing"]));
  expect([other.realtime === realtime, other.realtime.ms()]).toEqual([false, 7]);
  expectClockError(other.fakeTime, "EBUSY", /two-copies\.test\.ts/);
  other.restoreTime();
  expect([other.realtime.ms(), realtime.ms()]).not.toContain(7);
});

describe.each([
  ["from source", entry("source.ts", RUNTIME)],
  ["bundled", join(folder.path, "bundle.js")],
])("a copy %s", (_name, path) => {
  test("follows our fake, in compiled code too, and its waits are in our queue", async () => {
    const other = await import(path);
    const fast = other.fastClock(other.realtime);
    for (let call = 0; call < 200_000; call++) other.realtime.ms() + fast.ms();
    Bun.gc(true);
    const body = async (time) => {
      const order = [];
      const waits = [other.sleep, sleep, other.sleep].map((wait, at) => wait(50).then(() => order.push(at)));
      expect(time.pending).toBe(3);
      await Promise.all(waits);
      const error = thrownBy(() => other.clock_nanosleep(other.CLOCK_MONOTONIC_COARSE, 0, Timespec.fromNs(-1n)));
      return [
        order,
        other.realtime.ms(),
        fast.ms(),
        error instanceof other.ClockError,
        new Error() instanceof ClockError,
      ];
    };
    expect(await withFakeTime(body, { now: 0 })).toEqual([[0, 1, 2], 50, 50, true, false]);
    expectEveryFormBetween(other.realtime, realtime.ns);
  });

  test("takes our clocks, and we take its", async () => {
    const other = await import(path);
    const fast = [monotonic, monotonicCoarse].flatMap((plain) => [fastClock(plain), other.fastClock(plain)]);
    for (const clock of [monotonic, other.monotonic, ...fast]) {
      const watches = [stopwatch(clock), other.stopwatch(clock)];
      await other.sleep(1, { clock });
      await sleep(1, { clock });
      for (const watch of watches) expectBetween(watch.elapsedMs(), 2, 600_000);
    }
    expect(fastClock(other.realtime)).toBe(fastClock(realtime));
    expect(other.fastClock(fastClock(monotonicCoarse))).toBe(fastClock(monotonicCoarse));
    expect(other.fastClock(monotonicCoarse).source).toBe(fastClock(monotonicCoarse).source);
    const time = createFakeTime({ now: 0 });
    await time.run(other.sleep(1500, { clock: time.boottime }));
    expect(other.isoFormatter({ clock: time.realtime })()).toBe("1970-01-01T00:00:01.500Z");
    expect(Math.abs(Date.parse(isoFormatter({ clock: other.realtime })()) - realtime.ms())).toBeLessThan(600_000);
  });

  test("fills our Timespecs, and we fill and read its", async () => {
    const other = await import(path);
    for (const now of [5_000_000_007n, -1n, 2n ** 90n]) {
      const { read } = createFakeTime({ now }).realtime;
      for (const out of [new other.Timespec(), new other.Timespec(new ArrayBuffer(16))])
        expect(read(out).toNs()).toBe(now);
    }
    for (const out of [new Timespec(), new Timespec(new ArrayBuffer(16))]) {
      const before = realtime.ns();
      expectBetween(other.realtime.read(out).toNs(), before, realtime.ns());
    }
    const start = monotonic.ms();
    other.clock_nanosleep(monotonic.id, 0, Timespec.fromNs(2_000_000n));
    expect(monotonic.ms() - start).toBeGreaterThanOrEqual(2);
    for (const forged of [Object.create(other.Timespec.prototype), new Proxy(new other.Timespec(), {})])
      expect(() => realtime.read(forged)).toThrow(TypeError);
  });
});
