import { expect, test } from "bun:test";
import { clocks, monotonic, processCpu, realtime } from "bun-clock";
import { createFakeTime } from "bun-clock/testing";
import { deadlineSignal, sleep, timeoutSignal } from "bun-clock/timers";
import { expectClockError, MS, thrownBy } from "../support/expect.ts";
import { runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

/** A signal holds no process, so this waits beside it. */
const aborted = (signal) => sleep(1e9, { signal }).catch(() => signal.reason);

test("a signal aborts as AbortSignal.timeout does, never early, on every clock that can be waited on", async () => {
  const shape = (reason) => [reason instanceof DOMException, reason.name, reason.code];
  const builtIn = shape(await aborted(AbortSignal.timeout(1)));
  for (const clock of clocks.filter(({ available, name }) => available && !/CPU|ALARM/.test(name))) {
    for (const make of [() => timeoutSignal(2, { clock }), (start) => deadlineSignal(start + 2n * MS, { clock })]) {
      const start = clock.ns();
      const signal = make(start);
      expect(signal).toBeInstanceOf(AbortSignal);
      expect(shape(await aborted(signal))).toEqual(builtIn);
      expect(clock.ns() - start).toBeGreaterThanOrEqual(2n * MS);
    }
  }
});

test("a date is a deadline on realtime", async () => {
  const date = new Date(Math.ceil(realtime.ms()) + 3);
  await aborted(deadlineSignal(date));
  expect(realtime.ms()).toBeGreaterThanOrEqual(date.getTime());
});

test("a signal whose time is already up is aborted from the start", () => {
  for (const signal of [deadlineSignal(new Date(0)), deadlineSignal(0), timeoutSignal(0), timeoutSignal(-1n).refresh()])
    expect([signal.aborted, signal.reason.name, signal.remainingMs()]).toEqual([true, "TimeoutError", 0]);
});

test("disposing cancels the wait, as often as you like, and leaves an aborted signal aborted", async () => {
  const [disposed, kept] = [timeoutSignal(1), timeoutSignal(2)];
  for (const signal of [disposed, disposed]) signal[Symbol.dispose]();
  await aborted(kept);
  kept[Symbol.dispose]();
  expect([disposed.aborted, kept.aborted]).toEqual([false, true]);
});

test("a signal that only a listener refers to survives a collection", async () => {
  const heard = new Promise((resolve) => timeoutSignal(20).addEventListener("abort", () => resolve("heard")));
  Bun.gc(true);
  await sleep(21);
  expect(await heard).toBe("heard");
});

test("under fake time it aborts during the advance, and on boottime counts a suspend", () => {
  const time = createFakeTime();
  const [steady, boot] = [time.monotonic, time.boottime].map((clock) => timeoutSignal(10, { clock }));
  const dated = deadlineSignal(new Date("2031-01-01"), { clock: time.realtime });
  const state = () => [steady, boot, dated].map(({ aborted }) => aborted);
  time.advance(10n * MS - 1n);
  expect(state()).toEqual([false, false, false]);
  time.suspend(1);
  expect(state()).toEqual([false, true, false]);
  time.setRealtime(new Date("2031-01-01"));
  time.advance(1n);
  expect(state()).toEqual([true, true, true]);
});

test("a listener sees its own request's store, whoever loaded the library or woke the wait", async () => {
  const seen = await runFixture("listener-context.ts");
  expect(seen).toEqual({
    alarm: "B",
    deadline: "B",
    parent: "B",
    refreshed: "B",
    microtask: "B",
    spin: "B",
    fake: "B",
  });
});

test("bad input throws, with Node's codes", () => {
  for (const make of [timeoutSignal, deadlineSignal]) {
    for (const args of [
      ["1"],
      [],
      [1, null],
      [1, { ref: false }],
      [1, monotonic],
      [1, { clock: 1 }],
      [1, { signal: 1 }],
    ])
      expect(thrownBy(() => make(...args))).toMatchObject({ name: "TypeError", code: "ERR_INVALID_ARG_TYPE" });
    expect(thrownBy(() => make(NaN))).toMatchObject({ name: "RangeError", code: "ERR_OUT_OF_RANGE" });
    expectClockError(() => make(1, { clock: processCpu }), "ENOTSUP");
  }
});
