// Waits beside what other code does: busy loops, fakes, listeners and realms.

import { expect, jest, test } from "bun:test";
import { getEventListeners } from "node:events";
import { runInNewContext } from "node:vm";
import { install } from "@sinonjs/fake-timers";
import { monotonic, realtime } from "bun-clock";
import { clockSteps, sleep, sleepUntil, ticks } from "bun-clock/timers";
import { nextTurn, track } from "../support/expect.ts";
import { runFixture } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const OVER = {
  "sleep(0)": () => sleep(0),
  "sleep(1n)": () => sleep(1n),
  "a spin": () => sleep(1n, { spin: 1 }),
  "a past date": () => sleepUntil(new Date(0)),
  "an overdue tick": () => ticks(1n).next(),
};

test.each(Object.entries(OVER))("a loop of %s lets timers and I/O run", async (_name, wait) => {
  const others = track(
    Promise.all([new Promise((resolve) => setTimeout(resolve, 5)), Bun.file(import.meta.path).text()]),
  );
  let rounds = 0;
  for (; !others.settled; rounds++) await wait();
  expect(rounds).toBeGreaterThan(0);
});

test("a lone wait that is over ends in a microtask, however many came in earlier turns", async () => {
  for (let round = 0; round < 100; round++) {
    await nextTurn();
    const turn = track(nextTurn());
    await sleep(0);
    expect(turn.settled).toBe(false);
  }
});

async function useEveryWait() {
  await Promise.all([sleep(0), sleep(1), sleep(1, { spin: 2 }), sleepUntil(new Date(realtime.ms() + 1))]);
  for (let round = 0; round < 40; round++) await sleep(0);
  for await (const _tick of ticks(1)) break;
  return "woke";
}

test("waits go on under Sinon's fakes, and after them", async () => {
  const clock = install();
  try {
    sleep(0);
    expect(await useEveryWait()).toBe("woke");
    // Closing a timerfd queues a nextTick job, and an earlier test's may have been closed meanwhile.
    clock.runMicrotasks();
    expect(clock.countTimers()).toBe(0);
    sleep(0);
  } finally {
    clock.uninstall();
  }
  expect(await useEveryWait()).toBe("woke");
});

test("waits go on under Bun's fake timers, which do not see them", async () => {
  jest.useFakeTimers();
  try {
    const waiting = useEveryWait();
    expect(jest.getTimerCount()).toBe(0);
    expect(await waiting).toBe("woke");
  } finally {
    jest.useRealTimers();
  }
});

test("waits work when the library was first loaded under Sinon and a replaced Promise", async () => {
  expect(await runFixture("loaded-under-fakes.ts")).toBe("woke");
});

test("an earlier listener cannot keep an abort from a wait", async () => {
  for (const capture of [false, true]) {
    const controller = new AbortController();
    const { signal } = controller;
    signal.addEventListener("abort", (event) => event.stopImmediatePropagation(), { capture });
    const waits = [sleep(1e9, { signal }), ticks(1e9, { signal }).next(), clockSteps({ signal }).next()];
    const ended = Promise.all(waits.map((wait) => wait.catch((error) => [error.name, error.cause])));
    Bun.gc(true);
    controller.abort("enough");
    expect(await ended).toEqual(Array(3).fill(["AbortError", "enough"]));
  }
});

test("a listener that is added later, or between two waits, cannot keep an abort from a wait", async () => {
  for (const waitsAgain of [false, true]) {
    const controller = new AbortController();
    const { signal } = controller;
    const first = sleep(waitsAgain ? 0 : 1e9, { signal });
    if (waitsAgain) await first;
    signal.addEventListener("abort", (event) => event.stopImmediatePropagation(), { capture: true });
    const waiting = waitsAgain ? sleep(1e9, { signal }) : first;
    controller.abort();
    expect(await waiting.catch(({ name }) => name)).toBe("AbortError");
    expect(getEventListeners(signal, "abort")).toHaveLength(1);
  }
});

test("waits that outlast a signal's first are aborted in the order that they began", async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const order = [];
  const begin = (name) => sleep(1e9, { signal }).catch(() => order.push(name));
  const [first, second] = [sleep(0, { signal }), begin("second")];
  await first;
  const third = begin("third");
  expect(getEventListeners(signal, "abort")).toHaveLength(1);
  controller.abort();
  await Promise.all([second, third]);
  expect([order, getEventListeners(signal, "abort")]).toEqual([["second", "third"], []]);
});

test("an abort event with no abort behind it is ignored, and a polyfill's signal is taken", async () => {
  const signal = Object.assign(new EventTarget(), { aborted: false });
  const waiting = track(sleep(1e9, { signal }));
  signal.dispatchEvent(new Event("abort"));
  await nextTurn();
  expect(waiting.settled).toBe(false);
  Object.assign(signal, { aborted: true, reason: "enough" }).dispatchEvent(new Event("abort"));
  await nextTurn();
  expect(waiting.error).toMatchObject({ name: "AbortError", cause: "enough" });
});

test("a Date from another realm is a Date, and a lookalike is not", async () => {
  const ms = Math.ceil(realtime.ms()) + 3;
  await sleepUntil(runInNewContext(`new Date(${ms})`), runInNewContext("({ ref: true })"));
  expect(realtime.ms()).toBeGreaterThanOrEqual(ms);
  for (const fake of [Object.create(Date.prototype), { getTime: monotonic.ms }])
    await expect(sleepUntil(fake)).rejects.toMatchObject({ code: "ERR_INVALID_ARG_TYPE" });
});
