// Puts the preload's wrappers on Bun's timers and clocks. They are never taken off: each asks the host whether time is
// fake just now, and otherwise passes the call on.

import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { trunc } from "./bun/built-ins.js";
import { interceptAllReads, moveTimeOriginBack } from "./bun/clock-reads.js";
import { wrapCron } from "./bun/cron.js";
import { FakeTimersForPreload } from "./bun/fake-timers-for-preload.js";
import { fakeHttpDates } from "./bun/http-date.js";
import { createLastingQueue } from "./bun/lasting-queue.js";
import { type Functions, Patches } from "./bun/patches.js";
import type { PerformanceLead } from "./bun/performance-lead.js";
import { wrapSocketTimeouts } from "./bun/socket-timeouts.js";
import { type TimerHost, wrapSpawnSync, wrapTimers } from "./bun/timer-rules.js";
import { throttleReads } from "./driver/quick-reads.js";
import type { RealPace } from "./driver/real-pace.js";
import { wrapRetries } from "./driver/retries.js";
import type { Scheduler } from "./driver/scheduler.js";

/** What the wrappers need from the preload's fake time. */
interface RuntimeHost {
  readonly scheduler: Scheduler;
  readonly pace: RealPace;
  readonly lead: PerformanceLead;
  /** Whether the preload's time is in force. */
  isOn(): boolean;
  /** Whether a test has real time or a fake of its own. */
  isAside(): boolean;
  isDateAhead(): boolean;
  /** Called when a test has switched Bun's fake timers, or set the date. */
  onFakesChange(): void;
}

export interface WrappedRuntime {
  readonly fakes: FakeTimersForPreload;
  /** Puts `expect.poll` on fake time for another `expect`, such as that of a test's context. */
  wrapExpect(expect: object): void;
}

export function wrapRuntime(host: RuntimeHost): WrappedRuntime {
  const { scheduler, pace, lead, isOn } = host;
  const { machine } = scheduler;
  const patches = new Patches();
  // A timer that is made under `useRealTime` can still be pending when skips resume, and must then fire in its turn. So
  // it goes on our queue too, which runs at real speed meanwhile.
  const takesTimers = (): boolean => isOn() || (host.isAside() && !fakes.areTaken);
  const timers: TimerHost = { machine, queue: createLastingQueue(machine), runsByItself: true, isOn: takesTimers };
  wrapTimers(patches, timers);
  wrapSpawnSync(patches, machine);
  const wrapExpect = wrapRetries(patches, { ...timers, isOn }, scheduler);
  wrapSocketTimeouts(patches, timers);
  fakeHttpDates(host.isDateAhead);
  wrapCron(patches, scheduler.bridge);
  patches.wrap(Bun as unknown as Functions<"sleepSync">, "sleepSync", (sleepSync, args) => {
    const [ms] = args;
    if (!isOn() || typeof ms !== "number" || !(ms >= 0 && ms < 2 ** 31)) return sleepSync(...args);
    return machine.block("monotonic", machine.readForProgram("monotonic") + BigInt(trunc(ms)) * NS_PER_MS);
  });
  const onRead = (): void => void (isOn() && machine.listener.onRead?.());
  const throttled = throttleReads(machine, pace, onRead);
  const leadNs = (): number => (isOn() || fakes.isPerformanceTaken ? 0 : Number(lead.ns));
  moveTimeOriginBack(leadNs);
  interceptAllReads(patches, onRead, () => (isOn() ? throttled() : leadNs()));
  const fakes = new FakeTimersForPreload(patches, timers, scheduler.bridge, host.onFakesChange);
  return { fakes, wrapExpect };
}
