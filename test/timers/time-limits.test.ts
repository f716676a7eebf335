// Limits that pass between functions: withTimeout, a parent signal, and remainingMs.

import { describe, expect, mock, test } from "bun:test";
import { getEventListeners } from "node:events";
import { monotonic, monotonicCoarse } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { createFakeTime, fakeTime, withFakeTime } from "bun-clock/testing";
import { deadlineSignal, sleep, timeoutSignal, withTimeout } from "bun-clock/timers";
import { expectBetween, MS, track } from "../support/expect.ts";
import { runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const HOUR = 3_600_000;
const never = () => new Promise(() => {});
const reasonOf = (promise) => promise.then(expect.unreachable, (reason) => reason);

describe("withTimeout", () => {
  test("gives what the body returns or throws, and leaves nothing pending", async () => {
    const time = createFakeTime();
    const limit = (body) => withTimeout(10, body, { clock: time.monotonic });
    const error = new Error("the body's own");
    expect([await limit(() => 1), await limit(async () => 2)]).toEqual([1, 2]);
    expect(await reasonOf(limit(() => Promise.reject(error)))).toBe(error);
    expect(
      await reasonOf(
        limit(() => {
          throw error;
        }),
      ),
    ).toBe(error);
    expect(time.pending).toBe(0);
  });

  test("stops a fetch that is returned without an await, never early", async () => {
    const { promise: hungUp, resolve } = Promise.withResolvers();
    const parent = new AbortController();
    const fetch = ({ signal }) => {
      signal.addEventListener("abort", () => resolve("hung up"));
      parent.abort("the server has the request");
      return never();
    };
    await using server = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch });
    const request = (signal) => Bun.fetch(server.url, { signal });
    expect(await reasonOf(withTimeout(HOUR, request, parent))).toBe("the server has the request");
    expect(await hungUp).toBe("hung up");
    const start = monotonic.ns();
    expect((await reasonOf(withTimeout(20, request))).name).toBe("TimeoutError");
    expect(monotonic.ns() - start).toBeGreaterThanOrEqual(20n * MS);
  });

  test("rejects with the signal's own reason, whatever the body does about it", async () => {
    const bodies = [
      never,
      (signal) => sleep(HOUR, { signal }),
      (signal) => new Promise((resolve) => signal.addEventListener("abort", resolve)),
      (signal) =>
        new Promise(() => signal.addEventListener("abort", (event) => event.stopImmediatePropagation(), true)),
    ];
    for (const body of bodies) {
      const spy = mock(body);
      await withFakeTime(async () => {
        const start = monotonic.ns();
        expect(await reasonOf(withTimeout(5000, spy))).toBe(spy.mock.calls[0][0].reason);
        expect(monotonic.ns() - start).toBe(5000n * MS);
      });
    }
  });

  test("does not call the body when the time is already up", async () => {
    const body = mock();
    expect((await reasonOf(withTimeout(0, body))).name).toBe("TimeoutError");
    expect(await reasonOf(withTimeout(HOUR, body, { signal: AbortSignal.abort("gone") }))).toBe("gone");
    // The event loop has not turned, so this parent has yet to abort.
    const overdue = timeoutSignal(1);
    Bun.sleepSync(3);
    expect((await reasonOf(withTimeout(HOUR, body, { signal: overdue }))).name).toBe("TimeoutError");
    expect(body).not.toHaveBeenCalled();
  });

  test("starts again when the body refreshes its signal", async () => {
    using time = fakeTime();
    const body = mock(never);
    const limit = track(withTimeout(100, body));
    await time.advanceAsync(60);
    body.mock.calls[0][0].refresh();
    await time.advanceAsync(99);
    expect(limit.settled).toBe(false);
    await time.advanceAsync(1);
    expect(limit.error.name).toBe("TimeoutError");
  });

  test("keeps the process alive only until it settles, and a late failure is no unhandled rejection", async () => {
    expect(await runFixture("with-timeout.ts")).toEqual({ hung: "TimeoutError", late: "TimeoutError", quick: "done" });
  });

  test("rejects bad input, and says how it is called", async () => {
    const { signal } = new AbortController();
    for (const [args, message] of [
      [[5, Promise.resolve()], "withTimeout(5000, (signal) =>"],
      [[Promise.resolve(), 5], "withTimeout(5000, (signal) =>"],
      [["5", never], "duration must be"],
      [[5, never, signal], "write withTimeout(duration, body, { signal })"],
    ]) {
      const error = await reasonOf(withTimeout(...args));
      expect(error).toMatchObject({ name: "TypeError", message: expect.stringContaining(message) });
    }
  });
});

const MAKERS = { timeoutSignal, deadlineSignal: (ms, options) => deadlineSignal(Date.now() + ms, options) };

describe.each(Object.entries(MAKERS))("%s", (_, limit) => {
  test("aborts with its parent's reason, at once if that has aborted already", () => {
    for (const reason of [new Error("shutting down"), 0, null]) {
      const parent = new AbortController();
      parent.signal.addEventListener("abort", (event) => event.stopImmediatePropagation(), true);
      const child = limit(HOUR, { signal: parent.signal });
      const grandchild = limit(HOUR, { signal: child });
      expect(grandchild.aborted).toBe(false);
      parent.abort(reason);
      for (const signal of [child, grandchild, limit(HOUR, { signal: parent.signal })]) {
        expect([signal.aborted, signal.remainingMs()]).toEqual([true, 0]);
        expect(signal.reason).toBe(parent.signal.reason);
      }
    }
  });

  test("leaves its parent alone, and lets go of it when it aborts or is disposed", () => {
    using time = fakeTime();
    const parent = new AbortController();
    const [short, disposed] = [limit(5, parent), limit(HOUR, parent)];
    disposed[Symbol.dispose]();
    time.advance(5);
    expect([short.reason.name, parent.signal.aborted]).toEqual(["TimeoutError", false]);
    expect(getEventListeners(parent.signal, "abort")).toEqual([]);
    parent.abort();
    expect(disposed.aborted).toBe(false);
  });

  test("remainingMs counts down to zero, and to the end of a parent that is sooner", () => {
    using time = fakeTime();
    const outer = limit(100, { signal: new AbortController().signal });
    const middle = limit(HOUR, { signal: outer });
    const signals = [outer, middle, limit(HOUR, { signal: middle }), limit(50, { signal: outer })];
    const left = () => signals.map(({ remainingMs }) => remainingMs());
    time.advance(20.5);
    expect(left()).toEqual([79.5, 79.5, 79.5, 29.5]);
    time.advance(200);
    expect(left()).toEqual([0, 0, 0, 0]);
  });

  test("a parent that was disposed of sets no limit", () => {
    using time = fakeTime();
    const parent = limit(10);
    parent[Symbol.dispose]();
    time.advance(20);
    const child = limit(100, { signal: parent });
    expect([parent.remainingMs(), child.aborted, child.remainingMs()]).toEqual([0, false, 100]);
  });
});

test("remainingMs follows a step of the wall clock for a deadline, and not for a duration", () => {
  using time = fakeTime();
  const signals = [deadlineSignal(Date.now() + 1000), timeoutSignal(1000, { clock: time.realtime })];
  time.setRealtime(Date.now() + 400);
  expect(signals.map((signal) => signal.remainingMs())).toEqual([600, 1000]);
});

test("in real time remainingMs is what the clock says, after a refresh too", async () => {
  for (const clock of [monotonic, monotonicCoarse, fastClock(monotonic)]) {
    using parent = timeoutSignal(HOUR, { clock });
    using child = timeoutSignal(2 * HOUR, { signal: parent });
    await sleep(5);
    expect(child.remainingMs()).toBeLessThanOrEqual(HOUR - 5);
    const start = monotonic.ms();
    parent.refresh();
    const left = child.remainingMs();
    expectBetween(left, HOUR - (monotonic.ms() - start) - 0.001, HOUR);
  }
});

test("limits under one long-lived parent leave nothing behind on it", async () => {
  const { listeners, objects } = await runFixture("limits-under-a-parent.ts");
  expect(listeners).toBe(0);
  expect(objects).toBeLessThan(10_000);
});
