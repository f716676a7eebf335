import { expect, test } from "bun:test";
import { formatIso, realtime } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { expectBetween, SECOND } from "./support/expect.ts";
import { BUN, output, runSuite } from "./support/processes.ts";
import { allowSlowMachine } from "./support/time-limit.ts";

allowSlowMachine();

const printedBy = async (example) =>
  (await output([BUN, `examples/${example}.ts`]))
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

test("pino logs nine-digit timestamps", async () => {
  const before = formatIso(realtime.ns());
  const times = (await printedBy("pino")).map(({ time }) => time);
  expect(times).toEqual(Array(2).fill(expect.stringMatching(/T\d\d:\d\d:\d\d\.\d{9}Z$/)));
  const all = [before, ...times, formatIso(realtime.ns())];
  expect(all).toEqual(all.toSorted());
});

test("OpenTelemetry spans carry realtime's nanoseconds", async () => {
  const { exporter, provider, traced } = await import("../examples/opentelemetry.ts");
  const { ns } = fastClock(realtime);
  const before = ns();
  const inside = traced("work", ns);
  const after = ns();
  await provider.forceFlush();
  const [{ startTime, endTime }] = exporter.getFinishedSpans();
  const toNs = ([sec, nsec]) => BigInt(sec) * SECOND + BigInt(nsec);
  expectBetween(toNs(startTime), before, inside);
  expectBetween(toNs(endTime), inside, after);
});

test("the server records every request, and sends Server-Timing", async () => {
  const [{ header, count, p50Ns, p99Ns }] = await printedBy("server-timing");
  expect([header, count]).toEqual([expect.stringMatching(/^app;dur=\d+(\.\d+)?$/), 200]);
  expectBetween(p50Ns, 2, p99Ns);
});

test.each(["mitata", "tinybench"])("%s sees a nap on the counter, and less of it on threadCpu", async (example) => {
  const [counter, cpu] = await printedBy(example);
  expect(counter.medianNs).toBeGreaterThanOrEqual(0.99e6);
  expectBetween(cpu.medianNs, 1, counter.medianNs / 2);
});

test("no message arrives before it was sent", async () => {
  const [{ leastNs, medianNs }] = await printedBy("worker-latency");
  expectBetween(leastNs, 1, medianNs);
});

test("the example tests pass", async () => {
  await runSuite(["../examples/cpu-budget.test.ts", "../examples/lease.test.ts"]);
});
