import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { monotonicRaw } from "bun-clock";
import { createCounter } from "bun-clock/counter";
import { compileLibrary } from "../support/c.ts";
import { expectBetween } from "../support/expect.ts";
import { IS_BEFORE_BUN_14, testIf, testWith } from "../support/needs.ts";
import { BUN, output, runFixture, withClockSource, withMounts, withoutSys } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const NATIVE = process.arch === "arm64" ? "cntvct" : "tsc";
const hasTsc = createCounter().source === "tsc";
const SOAK_SECONDS = process.env.SOAK_SECONDS ?? "3";

test("it counts whole nanoseconds from its creation", () => {
  for (const ordered of [false, true]) {
    const before = monotonicRaw.ns();
    const { ns, ms } = createCounter({ ordered });
    const [first, middle, last] = [ns(), ms(), ns()];
    expect(Number.isInteger(first)).toBe(true);
    expectBetween(middle, first / 1e6, last / 1e6);
    expectBetween(first, 0, Number(monotonicRaw.ns() - before) + 2000);
  }
  expect(() => createCounter({ ordered: 1 })).toThrow(TypeError);
});

// Under emulation the kernel is the host's, so the test supplies an arm64 kernel's clock source: its name and its time.
const onSoundSource =
  process.env.TEST_FOREIGN === "arm64"
    ? { prefix: withClockSource("arch_sys_counter"), env: { LD_PRELOAD: compileLibrary("raw-from-cntvct") } }
    : {};

testWith("namespaces")(
  `for ${SOAK_SECONDS} s of load, migrations and idle gaps, no counter or fast clock goes back or strays 2 µs`,
  async () => {
    const { source, reads, backwards, worstNs, worstFastNs } = await runFixture(
      "counter-soak.ts",
      [SOAK_SECONDS],
      onSoundSource,
    );
    expect(source).toBe(process.arch === "arm64" ? NATIVE : createCounter().source);
    expect([reads > 100, backwards]).toEqual([true, 0]);
    expect(worstNs).toBeLessThanOrEqual(2000);
    expect(worstFastNs).toBeLessThanOrEqual(2000);
  },
);

testWith("namespaces")("the counter's code is mapped once, on first use, and is not writable", async () => {
  const found = await runFixture("counter.ts", [], onSoundSource);
  const pages = found.source === "monotonicRaw" ? 0 : 1;
  expect(found).toMatchObject({ pagesAfterImport: 0, pagesAfterFirst: pages, pagesAfterMany: pages, counts: true });
  expect(found.objectsLeft).toBeLessThan(2000);
});

const withCounter =
  hasTsc || process.arch === "arm64" ? testWith("namespaces") : testIf(false, "this machine has no usable TSC");

withCounter("the instructions scale a count inside the window, and give -1 outside it", async () => {
  expect(await runFixture("cycle-window.ts", [], onSoundSource)).toEqual({
    status: { usable: true, source: NATIVE },
    wrong: 0,
    outside: Array(6).fill(-1),
    inFirstMs: { early: 1, late: 1, justOver: 0, anchorInTheNext: 0, afterTheWindow: 0, closed: 0, jumpedBack: 0 },
  });
});

async function expectFallback(options, reason) {
  expect(await runFixture("counter.ts", [], options)).toMatchObject({
    source: "monotonicRaw",
    reason: expect.stringMatching(reason),
    counts: true,
    pagesAfterMany: 0,
  });
}

testWith("namespaces")("it falls back, with the reason, where the kernel does not vouch for the counter", async () => {
  await expectFallback({ prefix: withClockSource("hpet") }, /keeps time with hpet/);
  await expectFallback({ prefix: withoutSys }, /\/sys cannot be read/);
});

// The rest changes one thing about a machine whose own TSC is sound.
const tscTest = (...tools) => (hasTsc ? testWith(...tools) : testIf(false, "this machine has no usable TSC"));

tscTest("namespaces")("it falls back where the TSC is not invariant", async () => {
  expect(readFileSync("/proc/cpuinfo", "utf8")).toContain("nonstop_tsc");
  const script =
    "mount -t tmpfs none /mnt && sed s/nonstop_tsc//g /proc/cpuinfo > /mnt/info && mount --bind /mnt/info /proc/cpuinfo";
  await expectFallback({ prefix: withMounts(script) }, /invariant/);
});

tscTest("namespaces")("it falls back, with the true reason, where /proc/cpuinfo cannot be read", async () => {
  await expectFallback({ prefix: withMounts("mount --bind /dev/null /proc/cpuinfo") }, /cpuinfo cannot be read/);
});

(process.env.TEST_FOREIGN === "arm64" ? testWith("namespaces") : testIf(false, "needs the emulated arm64 machine"))(
  "it falls back on arm64 where the vDSO is off",
  async () => {
    const env = { ...onSoundSource.env, VDSO_OFF: "1" };
    await expectFallback({ ...onSoundSource, env }, /arch_sys_counter is not served from the vDSO/);
  },
);

tscTest("cc")("it falls back where executable memory is refused", async () => {
  await expectFallback(
    { env: { LD_PRELOAD: compileLibrary("no-exec") } },
    /executable memory was refused \(mprotect: EACCES\)/,
  );
});

tscTest("cc", "namespaces")("kvm-clock will do, but only while the vDSO serves it", async () => {
  const prefix = withClockSource("kvm-clock");
  if (IS_BEFORE_BUN_14) return expectFallback({ prefix }, /cannot tell/);
  expect((await runFixture("counter.ts", [], { prefix })).source).toBe("tsc");
  // This library sends every read to the kernel.
  await expectFallback({ prefix, env: { LD_PRELOAD: compileLibrary("scripted-clock") } }, /not served from the vDSO/);
});

tscTest("cc", "namespaces")("under kvm-clock, a jump of the clock alone does not land in a later span", async () => {
  const program = `
    import { dlopen } from "bun:ffi";
    import { monotonicRaw } from "bun-clock";
    import { createCounter } from "bun-clock/counter";
    const { warp } = dlopen(process.env.LD_PRELOAD, { warp: { args: ["i32", "i64", "f64"] } }).symbols;
    const { ms, source } = createCounter();
    const readFor = (length) => { for (const end = monotonicRaw.ms() + length; monotonicRaw.ms() < end; ) ms(); };
    let late = 0;
    for (let hours = 1; hours <= 5; hours++) {
      readFor(30);
      warp(monotonicRaw.id, 3600e9, 0);
      readFor(1);
      if (ms() < hours * 3600e3) late++;
    }
    console.log(source, late > 0 ? "late" : "on time");`;
  const env = { LD_PRELOAD: compileLibrary("warped-clock") };
  const found = await output([...withClockSource("kvm-clock"), BUN, "-e", program], { env });
  expect(found).toBe(`${IS_BEFORE_BUN_14 ? "monotonicRaw" : "tsc"} on time\n`);
});

withCounter("the counter itself, as the clock source, keeps its long windows", async () => {
  const program = `
    import { platform } from "./src/os/seam.ts";
    console.log(platform.cpuCounter().isClockSource());`;
  const source = process.arch === "arm64" ? "arch_sys_counter" : "tsc";
  expect(await output([...withClockSource(source), BUN, "-e", program])).toBe("true\n");
});
