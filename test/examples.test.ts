import { expect, spyOn, test } from "bun:test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { context, trace } from "@opentelemetry/api";
import { formatIso, monotonic, realtime } from "bun-clock";
import { fakeTime } from "bun-clock/testing";
import { sleep, sleepSync } from "bun-clock/timers";
import { fetchText } from "../examples/fetch-deadline.ts";
import { load } from "../examples/fixed-rate.ts";
import { download } from "../examples/idle-limit.ts";
import { TokenBucket } from "../examples/rate-limiter.ts";
import { toDates } from "../examples/stamps-to-dates.ts";
import { nextStamp } from "../examples/unique-stamps.ts";
import { expectBetween, SECOND } from "./support/expect.ts";
import { BUN, output, ROOT, run, runSuite } from "./support/processes.ts";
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

test("OpenTelemetry spans carry realtime's nanoseconds, and stay in order with what other code adds", async () => {
  const { exporter, provider } = await import("../examples/opentelemetry.ts");
  const toNs = ([sec, nsec]) => BigInt(sec) * SECOND + BigInt(nsec);
  for (let round = 0; round < 50; round++) {
    exporter.reset();
    const before = realtime.ns();
    trace.getTracer("app").startActiveSpan("parent", (parent) => {
      parent.addEvent("bare");
      const child = trace.getTracer("library").startSpan("child", {}, trace.setSpan(context.active(), parent));
      child.addEvent("with attributes", { round }).recordException(new Error("failed"));
      child.end();
      parent.addEvent("dated", new Date(1e12)).end();
    });
    const after = realtime.ns();
    await provider.forceFlush();
    const [child, parent] = exporter.getFinishedSpans();
    const [bare, dated] = parent.events.map(({ time }) => time);
    const inChild = [child.startTime, ...child.events.map(({ time }) => time), child.endTime];
    const times = [before, ...[parent.startTime, bare, ...inChild, parent.endTime].map(toNs), after];
    expect(times).toEqual(times.toSorted((a, b) => Number(a - b)));
    expect([inChild.length, toNs(parent.duration) > 0n, dated]).toEqual([4, true, [1e9, 0]]);
  }
});

test("the server records every request, and sends Server-Timing", async () => {
  const [{ header, count, p50Ns, p99Ns }] = await printedBy("server-timing");
  expect([header, count]).toEqual([expect.stringMatching(/^app;dur=\d+(\.\d+)?$/), 200]);
  expectBetween(p50Ns, 2, p99Ns);
});

test.each(["mitata", "tinybench"])("%s sees a nap on the counter, and less of it on threadCpu", async (example) => {
  const [counter, cpu, short] = await printedBy(example);
  expectBetween(short.medianNs, 0, counter.medianNs / 2);
  expect(counter.medianNs).toBeGreaterThanOrEqual(0.99e6);
  // Windows counts CPU time in whole ticks.
  expectBetween(cpu.medianNs, process.platform === "win32" ? 0 : 1, counter.medianNs / 2);
});

test("the server's spans cover the handler's wait, and its count of errors leaves out the warm-up", async () => {
  const [{ errors, p50Ns }] = await printedBy("server-timing");
  expect(errors).toBe(4);
  expect(p50Ns).toBeGreaterThanOrEqual(249_000);
});

test("one call is timed on both timers, with the timer's own cost beside it", async () => {
  const results = await printedBy("one-call");
  expect(results.map(({ timer }) => timer)).toEqual(["counter", "performance.now"]);
  for (const { ownCost, call, netNs } of results) {
    for (const { p1, p50, p90, p99 } of [ownCost, call]) {
      expectBetween(p50, p1, p90);
      expectBetween(p99, p90, Number.MAX_SAFE_INTEGER);
    }
    // Where a step of the clock is longer than the call, most spans are zero.
    expectBetween(netNs, 0, call.p50);
    expect(call.p99).toBeGreaterThan(0);
  }
});

const BAD_JSON = ['"[1]"', '"[1"', /JSON Parse error/];
const IN_WORKER = "monotonic.stamp(stamps, at);";

test.each([
  ["one-call", ...BAD_JSON, "netNs"],
  ["mitata", ...BAD_JSON, '"parse"'],
  ["tinybench", ...BAD_JSON, '"parse"'],
  ["worker-latency", IN_WORKER, `if (at === 5) throw new Error("spoilt"); ${IN_WORKER}`, /spoilt/, "leastNs"],
  ["worker-latency", IN_WORKER, `if (at === 5) process.exit(1); ${IN_WORKER}`, /a Worker ended/, "leastNs"],
])("%s fails, and gives no figure, when what it times fails (%#)", async (example, good, bad, error, figure) => {
  // Inside the checkout, so that "bun-clock" resolves.
  const folder = join(ROOT, ".cache/spoilt-examples");
  mkdirSync(folder, { recursive: true });
  const path = join(folder, `${example}.ts`);
  writeFileSync(path, readFileSync(join(ROOT, `examples/${example}.ts`), "utf8").replace(good, bad));
  const { status, stdout, stderr } = await run([BUN, path]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(error)]);
  expect(stdout).not.toContain(figure);
});

test("no message arrives before it was sent", async () => {
  const [{ leastNs, medianNs }] = await printedBy("worker-latency");
  expectBetween(leastNs, 1, medianNs);
});

test("the example tests pass", async () => {
  await runSuite(["../examples/cpu-budget.test.ts", "../examples/lease.test.ts", "../examples/retry.test.ts"]);
});

test("a fetch ends at its deadline, before the headers or in the body, and not otherwise", async () => {
  const stalled = () => new ReadableStream({ start: (body) => body.enqueue("begun") });
  const routes = {
    "/quick": () => new Response("done"),
    "/headers": () => new Promise(() => {}),
    "/body": () => new Response(stalled()),
  };
  using server = Bun.serve({ hostname: "127.0.0.1", port: 0, routes });
  expect(await fetchText(new URL("/quick", server.url), 200_000)).toBe("done");
  for (const path of ["/headers", "/body"]) {
    const start = performance.now();
    expect(await fetchText(new URL(path, server.url), 50).catch(({ name }) => name)).toBe("TimeoutError");
    expect(performance.now() - start).toBeGreaterThanOrEqual(49);
  }
});

test("a download outlasts its idle limit while chunks come, and fails when they stop", async () => {
  using time = fakeTime();
  const serve = (chunks, end) =>
    spyOn(globalThis, "fetch").mockImplementation(async (_url, { signal }) => ({
      body: (async function* () {
        for (let sent = 0; sent < chunks; sent++) {
          time.advance(99);
          signal.throwIfAborted();
          yield Buffer.from("x");
        }
        time.advance(end);
        signal.throwIfAborted();
      })(),
    }));
  using _steady = serve(50, 99);
  expect(String(await download(new URL("http://127.0.0.1"), 100))).toBe("x".repeat(50));
  serve(50, 100);
  expect(await download(new URL("http://127.0.0.1"), 100).catch(({ name }) => name)).toBe("TimeoutError");
});

test("a download from a real server ends with its body, or at the idle limit", async () => {
  const stalled = () => new ReadableStream({ start: (body) => body.enqueue("begun") });
  const routes = { "/quick": () => new Response("done"), "/stalled": () => new Response(stalled()) };
  using server = Bun.serve({ hostname: "127.0.0.1", port: 0, routes });
  expect(String(await download(new URL("/quick", server.url), 200_000))).toBe("done");
  expect(await download(new URL("/stalled", server.url), 50).catch(({ name }) => name)).toBe("TimeoutError");
});

test("the limiter allows a burst and then its rate, and a step of the wall clock does not touch it", () => {
  using time = fakeTime({ tick: 4 });
  const bucket = new TokenBucket(50, 3);
  const allowed = () => Array.from({ length: 10 }, () => bucket.take()).filter(Boolean).length;
  expect(allowed()).toBe(3);
  time.setRealtime(new Date("2040-01-01"));
  expect(allowed()).toBe(0);
  time.advance(44);
  expect(allowed()).toBe(2);
  time.advance(60_000);
  expect(allowed()).toBe(3);
});

test("the limiter admits its rate within 1%, for any rate, burst and kernel tick", () => {
  for (const tick of [1, 4, 10, 15.625]) {
    for (const perSecond of [0.5, 10, 100, 250, 1000, 10_000, 1_000_000]) {
      for (const burst of [1, 2, 10, 50]) {
        using time = fakeTime({ tick, date: false, timers: false });
        const bucket = new TokenBucket(perSecond, burst);
        while (bucket.take());
        // Requests come a little over twice as often as tokens.
        const [stepMs, steps] = [470 / perSecond, 1000 + 100 * burst];
        let admitted = 0;
        for (let step = 0; step < steps; step++) {
          time.advance(stepMs);
          if (bucket.take()) admitted++;
        }
        expectBetween(admitted / (steps * 0.47), 0.99, 1.01);
      }
    }
  }
});

test("fixed-rate load charges a stall to each request that it delayed, and says how late it sent them", async () => {
  using time = fakeTime();
  let sent = 0;
  const send = () => {
    if (++sent === 2) sleepSync(35);
    return sleep(1);
  };
  const loading = load(send, 10_000_000n, 6);
  await time.advanceAsync(100);
  const results = await loading;
  expect(results.map(({ latencyNs }) => latencyNs)).toEqual([1e6, 36e6, 26e6, 16e6, 6e6, 1e6]);
  expect(results.map(({ senderLateNs }) => senderLateNs)).toEqual([0, 0, 25e6, 15e6, 5e6, 0]);
});

test("fixed-rate load stops at a request that fails, and its caller catches the error", async () => {
  using time = fakeTime();
  let sent = 0;
  const send = async () => {
    const number = ++sent;
    await sleep(15);
    if (number >= 2) throw new Error(`request ${number} failed`);
  };
  const outcome = load(send, 10_000_000n, 100).catch(({ message }) => message);
  await time.advanceAsync(1000);
  expect([await outcome, sent, time.pending]).toEqual(["request 2 failed", 3, 0]);
});

test.each([
  ["fetchText", fetchText],
  ["download", download],
])("%s rejects an error page and a refused connection, and leaves no wait behind", async (_name, get) => {
  // Bun 1.3 would count a timer of the server among the fake ones.
  using time = fakeTime({ timers: false });
  using server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response("sorry", { status: 503 }) });
  const { url } = server;
  const failure = () =>
    get(url, 1000).then(
      () => undefined,
      (error) => error,
    );
  expect((await failure()).message).toEndWith("answered 503");
  await server.stop(true);
  expect(await failure()).toHaveProperty("code");
  expect(time.pending).toBe(0);
});

test("monotonic stamps become dates that keep their gaps, though the wall clock was stepped between them", () => {
  using time = fakeTime({ now: new Date("2031-05-05T12:00:00Z") });
  const first = monotonic.ns();
  time.advance(7n);
  time.setRealtime(new Date("2031-05-05T11:00:00Z"));
  expect(toDates([first, monotonic.ns()])).toEqual([
    "2031-05-05T10:59:59.999999993Z",
    "2031-05-05T11:00:00.000000000Z",
  ]);
});

test("stamps neither repeat nor go back, and return to the clock once it has caught up", () => {
  const start = realtime.ns() + 3600n * SECOND;
  using time = fakeTime({ now: start });
  const stamps = [nextStamp(), nextStamp()];
  time.setRealtime(start - SECOND);
  stamps.push(nextStamp());
  time.advance(2000);
  expect([...stamps, nextStamp()]).toEqual([start, start + 1n, start + 2n, start + SECOND]);
});
