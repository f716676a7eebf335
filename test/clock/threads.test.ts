import { expect, test } from "bun:test";
import { monotonic, processCpu, processCpuClock, threadCpu, threadCpuClock, threadId } from "bun-clock";
import { clock_getcpuclockid, clock_gettime, Timespec } from "bun-clock/posix";
import { expectBetween, expectClockError, expectEveryFormBetween, MS } from "../support/expect.ts";
import { onLinux } from "../support/needs.ts";
import { BUN, fixture, runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

function startWorker() {
  const worker = new Worker(fixture("worker.ts"));
  const ask = (request) =>
    new Promise((resolve, reject) => {
      worker.onmessage = ({ data }) => resolve(data);
      worker.onerror = reject;
      worker.postMessage(request);
    });
  return { ask, [Symbol.dispose]: () => worker.terminate() };
}

test("a Worker's stamp lies between send and receive", async () => {
  using worker = startWorker();
  for (let round = 0; round < 200; round++) {
    const sent = monotonic.ns();
    expectBetween(await worker.ask("stamp"), sent, monotonic.ns());
  }
});

test("a child's stamp lies between send and receive", async () => {
  const sent = monotonic.ns();
  expectBetween(BigInt((await runFixture("readings.ts")).monotonic), sent, monotonic.ns());
});

test("a Worker reads its own errno", async () => {
  using worker = startWorker();
  // The first reply proves that the Worker is up; the main thread then leaves a different errno behind.
  await worker.ask("stamp");
  await Bun.file("/no/such/file").exists();
  const errno = process.platform === "win32" ? -4071 : -22;
  expect(await worker.ask("fail")).toEqual({ code: "EINVAL", errno, isClockError: true });
});

test("a Worker can wait", async () => {
  using worker = startWorker();
  expect(await worker.ask("sleep")).toBeGreaterThanOrEqual(10n * MS);
});

onLinux("a parent watches a Worker's CPU time, until the Worker has gone", async () => {
  const worker = startWorker();
  const { tid, used } = await worker.ask("burn");
  expect(tid).not.toBe(threadId());
  const clock = threadCpuClock(tid);
  const seen = clock.ns();
  expectBetween(seen, used, (await worker.ask("burn")).used);
  worker[Symbol.dispose]();
  while (clock.available) await Bun.sleep(5);
  expectClockError(clock.ms, "EINVAL", /has exited/);
  expectClockError(() => threadCpuClock(tid), "ESRCH", /no such thread/);
});

onLinux("a parent watches a child's CPU time, until the child has gone", async () => {
  const child = Bun.spawn([BUN, fixture("burn.ts")], { stdin: "pipe" });
  const { value } = await child.stdout.getReader().read();
  const clock = processCpuClock(child.pid);
  const seen = clock.ns();
  child.stdin.end();
  await child.exited;
  expectBetween(seen, BigInt(Buffer.from(value).toString()), BigInt(child.resourceUsage().cpuTime.total) * 1000n + MS);
  expectClockError(clock.ns, "EINVAL", /has exited/);
  expect(clock.available).toBe(false);
  expectClockError(() => processCpuClock(child.pid), "ESRCH", /no such process/);
});

onLinux("by id, this process and this thread are the named CPU clocks", () => {
  expect(threadId()).toBe(process.pid);
  expectEveryFormBetween(threadCpuClock(threadId()), threadCpu.ns);
  for (const pid of [0, process.pid]) expectEveryFormBetween(processCpuClock(pid), processCpu.ns);
  const out = new Timespec();
  const before = processCpu.ns();
  clock_gettime(clock_getcpuclockid(process.pid), out);
  expectBetween(out.toNs(), before, processCpu.ns());
});

onLinux("a pid or tid that would wrap to another is refused", () => {
  for (const call of [processCpuClock, threadCpuClock, clock_getcpuclockid]) {
    for (const id of [-1, 1.5, NaN, 2 ** 29 + process.pid, 2 ** 32 + process.pid])
      expect(() => call(id)).toThrow(RangeError);
    expect(() => call(String(process.pid))).toThrow(TypeError);
  }
  expectClockError(() => threadCpuClock(process.ppid), "ESRCH");
});
