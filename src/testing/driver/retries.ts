// Puts `vi.waitFor`, `vi.waitUntil` and `expect.poll` on fake time. Bun's own versions pause on real timers, and fake
// time would meanwhile jump past the state that they are waiting for.

import { expect, vi } from "bun:test";
import { NativePromise, pause } from "../../os/event-loop.js";
import { min } from "../bun/built-ins.js";
import { timerDelayMs } from "../bun/lasting-queue.js";
import { vitest } from "../bun/originals.js";
import { type Functions, Patches } from "../bun/patches.js";
import { realMs } from "../bun/real-time.js";
import type { TimerHost } from "../bun/timer-rules.js";
import { realWork } from "../watch/real-work.js";
import type { Scheduler } from "./scheduler.js";

interface Options {
  readonly interval?: unknown;
  readonly timeout?: unknown;
  readonly message?: string;
}

interface Retry {
  attempt(): unknown;
  /** Whether it waits for a truthy value, and gives up at an error. The others wait for the lack of an error. */
  readonly wantsTruth: boolean;
  /** What it rejects with when the time is up. */
  giveUp(lastError: unknown): unknown;
}

interface Context {
  readonly host: TimerHost;
  readonly scheduler: Pick<Scheduler, "pauses">;
}

function retry({ host, scheduler }: Context, job: Retry, { interval = 50, timeout = 1000 }: Options): Promise<unknown> {
  const realEndMs = realMs() + timerDelayMs(timeout);
  return new NativePromise((resolve, reject) => {
    let state: "waiting" | "trying" | "over" = "waiting";
    let lastError: unknown;
    // The timeout is set before the interval. When both are due at one instant the timeout then wins, as it does in
    // Bun.
    const timers = [
      host.queue.set(() => void runOut(), timerDelayMs(timeout), false),
      host.queue.set(() => void tryOnce(), timerDelayMs(interval), true),
    ];
    const isOver = (): boolean => state === "over";

    function end(settle: (outcome: unknown) => void, outcome: unknown): void {
      state = "over";
      for (const timer of timers) timer.close();
      settle(outcome);
    }

    async function tryOnce(): Promise<void> {
      if (state !== "waiting") return;
      state = "trying";
      try {
        const value = await job.attempt();
        if (value || !job.wantsTruth) end(resolve, value);
      } catch (error) {
        if (job.wantsTruth) end(reject, error);
        lastError = error;
      }
      if (!isOver()) state = "waiting";
    }

    /**
     * Another process works in real time. So while there is a link, the retries go on until the timeout has also passed
     * in real time.
     */
    async function runOut(): Promise<void> {
      scheduler.pauses++;
      while (!isOver() && host.isOn() && realMs() < realEndMs && realWork.links().length > 0) {
        await pause(min(timerDelayMs(interval), realEndMs - realMs()));
        void tryOnce();
      }
      scheduler.pauses--;
      if (!isOver()) end(reject, job.giveUp(lastError));
    }

    void tryOnce();
  });
}

function wrapWaits(patches: Patches, context: Context, owner: object | undefined): void {
  for (const name of ["waitFor", "waitUntil"]) {
    patches.wrapUnlessMocked(owner, name, (wait, args) => {
      const [attempt, given = {}] = args;
      const options = typeof given === "number" ? { timeout: given } : given;
      if (!context.host.isOn() || typeof attempt !== "function" || typeof options !== "object" || options === null)
        return wait(...args);
      const timedOut = new Error(`Timed out in ${name}!`);
      const giveUp = (lastError: unknown): unknown => lastError || timedOut;
      return retry(context, { attempt: () => attempt(), wantsTruth: name === "waitUntil", giveUp }, options);
    });
  }
}

type Matchers = Functions & { not: Functions };
interface Counter {
  getState(): { assertionCalls: number };
  setState(state: { assertionCalls: number }): void;
}

/** Bun refuses to poll with these, and is left to say so. */
const NOT_FOR_POLLS = /Snapshot$|^toThrow|^constructor$/;

type Expect = typeof expect;

function pollMatcher(
  context: Context,
  expect: Expect,
  read: () => unknown,
  options: Options,
  match: (on: Matchers) => unknown,
): unknown {
  const counter = expect as unknown as Counter;
  let isCounted = false;
  async function attempt(): Promise<void> {
    const value = await read();
    // However many tries it takes, it is one assertion for `expect.assertions`.
    if (isCounted) counter.setState({ assertionCalls: counter.getState().assertionCalls - 1 });
    isCounted = true;
    await match(expect(value, options.message) as unknown as Matchers);
  }
  const timedOut = new Error("Matcher did not succeed in time.");
  function giveUp(error: unknown): unknown {
    if (!(error instanceof Error)) return error || timedOut;
    // The matcher has failed in a timer's callback, where the test's own line is not on the stack.
    error.stack = `${error.stack}${String(timedOut.stack).replace(/^.*/, "")}`;
    error.cause ??= timedOut;
    return error;
  }
  return retry(context, { attempt, wantsTruth: false, giveUp }, options);
}

function wrapPoll(patches: Patches, context: Context, expect: Expect): void {
  patches.wrapUnlessMocked(expect, "poll", (poll, args) => {
    const matchers = poll(...args) as Functions;
    if (!context.host.isOn()) return matchers;
    const [read, options = {}] = args as [() => unknown, Options?];
    const onFakeTime = (isNegated: boolean): object =>
      new Proxy(matchers, {
        get(_matchers, name: string) {
          if (name === "not") return onFakeTime(!isNegated);
          const found = matchers[name];
          if (typeof found !== "function") return found;
          if (typeof name !== "string" || NOT_FOR_POLLS.test(name)) return found.bind(matchers);
          return (...expected: unknown[]) =>
            pollMatcher(context, expect, read, options, (on) => (isNegated ? on.not : on)[name]?.(...expected));
        },
      });
    return onFakeTime(false);
  });
}

/** Bun has these from 1.5 on. It gives a function that does the same for another `expect`. */
export function wrapRetries(
  patches: Patches,
  host: TimerHost,
  scheduler: Context["scheduler"],
): (expect: object) => void {
  const context = { host, scheduler };
  for (const owner of new Set([vi, vitest().vi])) wrapWaits(patches, context, owner);
  wrapPoll(patches, context, expect);
  return (other) => wrapPoll(new Patches(), context, other as Expect);
}
