import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { formatIso, isoFormatter, monotonic, monotonicCoarse, realtimeCoarse, stopwatch, Timespec } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { clockOffset, diagnose } from "bun-clock/system";
import { createFakeTime, fakeTime } from "bun-clock/testing";
import { sleep, sleepUntil } from "bun-clock/timers";
import { compileLibrary } from "../support/c.ts";
import { expectBetween, expectEveryFormBetween, MS } from "../support/expect.ts";
import { countOutside } from "../support/fast-coarse.ts";
import { IS_BEFORE_BUN_15, IS_LINUX, testIf, testWith } from "../support/needs.ts";
import { BUN, fixture, inTimeNamespace, output, runFixture, withMounts, withoutSys } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";
import { cReading } from "../support/witness.ts";

allowSlowMachine();

const COARSE = [realtimeCoarse, monotonicCoarse];
/** The emulator of arm64 gives its programs no such page. */
const HAS_PAGE = IS_LINUX && readFileSync("/proc/self/maps", "utf8").includes("[vvar]");

const fellBack = (source, reason) => ({ source, reason: expect.stringMatching(reason), outside: 0 });
const NO_PAGE = /only Linux|no \[vvar\] page/;
const USUAL = ["realtimeCoarse", "monotonicCoarse"].map((kind) =>
  HAS_PAGE ? { source: "vvar", outside: 0 } : fellBack(kind, NO_PAGE),
);

test("a fast coarse clock has its clock's id, name and resolution, and asking twice gives the same one", () => {
  for (const plain of COARSE) {
    const fast = fastClock(plain);
    expect([fastClock(plain) === fast, fastClock(fast) === fast]).toEqual([true, true]);
    expect(fast).toMatchObject({ id: plain.id, name: plain.name, available: true });
    expect(fast.resolution()).toBe(plain.resolution());
  }
});

testWith("cc")("every form lies between two of C's readings, tick after tick", () => {
  for (const plain of COARSE)
    for (const end = monotonic.ms() + 100; monotonic.ms() < end; )
      expectEveryFormBetween(fastClock(plain), () => cReading(plain.name));
});

test.each([
  ["as Bun starts", {}],
  ["with an eager JIT", { BUN_JSC_jitPolicyScale: "0", BUN_JSC_useConcurrentJIT: "0" }],
])("from a process's first read it agrees with the plain clock, and a hot loop ends: %s", async (_name, env) => {
  expect(await runFixture("fast-coarse.ts", [], { env })).toEqual(USUAL);
});

test("it works in a Worker", async () => {
  const worker = new Worker(fixture("fast-coarse.ts"));
  const { data } = await new Promise((resolve, reject) =>
    Object.assign(worker, { onmessage: resolve, onerror: reject }),
  );
  worker.terminate();
  expect(data).toEqual(USUAL);
});

testWith("cc")("it falls back where a preloaded library changes libc's reading", async () => {
  const program = `
    import { dlopen } from "bun:ffi";
    import { realtimeCoarse } from "bun-clock";
    import { fastClock } from "bun-clock/counter";
    const { warp } = dlopen(process.env.LD_PRELOAD, { warp: { args: ["i32", "i64", "f64"] } }).symbols;
    warp(realtimeCoarse.id, 3600e9, 0);
    console.log(fastClock(realtimeCoarse).reason);`;
  const reason = await output([BUN, "-e", program], { env: { LD_PRELOAD: compileLibrary("warped-clock") } });
  expect(reason).toMatch(HAS_PAGE ? /libc's reading is not in/ : NO_PAGE);
});

testWith("namespaces")("in a time namespace it uses the page, unless the clock has an offset there", async () => {
  expect(await runFixture("fast-coarse.ts", [], { prefix: inTimeNamespace(0, 0) })).toEqual(USUAL);
  const prefix = inTimeNamespace(86_400, 86_400);
  expect(await runFixture("fast-coarse.ts", [], { prefix })).toEqual([
    USUAL[0],
    fellBack("monotonicCoarse", HAS_PAGE ? /time namespace with an offset/ : NO_PAGE),
  ]);
  const report = (await output([...prefix, BUN, "src/cli/main.ts", "doctor"])).replace(/\s+/g, " ");
  expect(report).toContain(`Fast coarse realtimeCoarse ${HAS_PAGE ? "in use (vvar);" : "not in use"}`);
  expect(report).toContain("monotonicCoarse not in use: ");
});

testWith("faketime").each(["+0", "+5y x2"])("under libfaketime %s it is the plain clock", async (mode) => {
  expect(await runFixture("fast-coarse.ts", [], { prefix: ["faketime", "-m", "-f", mode] })).toEqual([
    fellBack("realtimeCoarse", /libfaketime/),
    fellBack("monotonicCoarse", /libfaketime/),
  ]);
});

testWith("namespaces", "cc")("it needs neither /sys nor executable memory", async () => {
  const options = { prefix: withoutSys, env: { LD_PRELOAD: compileLibrary("no-exec") } };
  expect(await runFixture("fast-coarse.ts", [], options)).toEqual(USUAL);
});

const withoutMaps = IS_BEFORE_BUN_15
  ? testIf(false, "before 1.5, Bun itself cannot start without /proc/self/maps")
  : testWith("namespaces");

withoutMaps("it falls back where /proc shows no page", async () => {
  expect(
    await runFixture("fast-coarse.ts", [], { prefix: withMounts("mount --bind /dev/null /proc/$$/maps") }),
  ).toEqual([fellBack("realtimeCoarse", NO_PAGE), fellBack("monotonicCoarse", NO_PAGE)]);
});

const withOtherMaps = HAS_PAGE ? withoutMaps : testIf(false, "this process has no [vvar] page");

withOtherMaps("it falls back where the vDSO is not where the process began with it, as after CRIU", async () => {
  const maps = ["1000-5000 r--p 00000000 00:00 0  [vvar]", "5000-7000 r-xp 00000000 00:00 0  [vdso]"].join("\n");
  const script = `mount -t tmpfs none /mnt && echo '${maps}' > /mnt/maps && mount --bind /mnt/maps /proc/$$/maps`;
  expect(await runFixture("fast-coarse.ts", [], { prefix: withMounts(script) })).toEqual([
    fellBack("realtimeCoarse", /CRIU/),
    fellBack("monotonicCoarse", /CRIU/),
  ]);
});

test("the doctor says what each clock does", () => {
  const status = ({ source, reason }) => (source === "vvar" ? { usable: true } : { usable: false, reason });
  const [wall, steady] = COARSE.map((plain) => status(fastClock(plain)));
  expect(diagnose().fastCoarse).toEqual({ realtimeCoarse: wall, monotonicCoarse: steady });
});

test("stopwatches, formatters, waits and clockOffset take it", async () => {
  const [wall, steady] = COARSE.map(fastClock);
  const [watch, start] = [stopwatch(steady), steady.ns()];
  await sleep(10, { clock: steady });
  expect(watch.elapsedMs()).toBeGreaterThanOrEqual(10);
  await sleepUntil(start + 30n * MS, { clock: steady });
  expect(steady.ns()).toBeGreaterThanOrEqual(start + 30n * MS);
  const before = Math.floor(wall.ms());
  expectBetween(Date.parse(isoFormatter({ clock: wall })()), before, wall.ms());
  expect(Math.abs(Number(clockOffset(steady, monotonicCoarse).offsetNs))).toBeLessThan(1e9);
});

test("a formatter's text is the plain clock's, tick after tick", () => {
  const now = isoFormatter({ clock: fastClock(realtimeCoarse), digits: 9 });
  let outside = 0;
  for (const end = monotonic.ms() + 60; monotonic.ms() < end; ) {
    const [before, text, after] = [realtimeCoarse.ns(), now(), realtimeCoarse.ns()];
    if (text < formatIso(before) || text > formatIso(after)) outside++;
  }
  expect(outside).toBe(0);
});

test("its arguments are checked as a plain clock's are, while a reading is kept too", () => {
  for (const plain of COARSE) {
    expect(countOutside(plain, 2)).toBe(0);
    const { read, stamp } = fastClock(plain);
    const buffer = new ArrayBuffer(16);
    const detached = new Timespec(buffer);
    buffer.transfer();
    for (const out of [null, {}, detached, Object.freeze(new Timespec())]) expect(() => read(out)).toThrow(TypeError);
    expect(() => stamp(new BigUint64Array(1), 0)).toThrow(TypeError);
    expect(() => stamp(new BigInt64Array(1), 0.5)).toThrow(RangeError);
    using _time = fakeTime({ now: 2n ** 64n });
    if (plain === realtimeCoarse) expect(() => stamp(new BigInt64Array(1), 0)).toThrow(/does not fit 64 bits/);
  }
});

test("it follows fake time in and out, in compiled code too, and keeps nothing of the fake", () => {
  const fast = fastClock(realtimeCoarse);
  const now = isoFormatter({ clock: fast });
  expect(countOutside(realtimeCoarse)).toBe(0);
  for (let call = 0; call < 200_000; call++) fast.ms() + fast.us() + Number(fast.ns()) + now().length;
  for (let round = 0; round < 20; round++) {
    {
      using time = fakeTime({ now: 5000, tick: 4 });
      expectEveryFormBetween(fast, () => 5000n * MS);
      time.advance(9);
      expectEveryFormBetween(fast, () => 5008n * MS);
      expect(now()).toBe("1970-01-01T00:00:05.008Z");
    }
    expect(now()).not.toStartWith("1970");
    expectEveryFormBetween(fast, realtimeCoarse.ns);
  }
  const injected = fastClock(createFakeTime({ now: 5 }).realtimeCoarse);
  expect([injected.ms(), injected.source]).toEqual([5, "realtimeCoarse"]);
});
