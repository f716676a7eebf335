// The fake time of a preload, which lasts for a whole test run. It steps aside whenever a test asks for real time or
// installs a fake of its own, and comes back afterwards. When it moves is up to the preload's `Policy`.

import type { ClockKey, InstalledFake } from "../kernel/contract.js";
import { isCpu } from "../kernel/kinds.js";
import { NS_PER_MS, NS_PER_SEC } from "../kernel/nanoseconds.js";
import { activeKernel, platform } from "../os/seam.js";
import { background, showBackground, testsOwnFake } from "./background.js";
import { floor, trunc } from "./bun/built-ins.js";
import { interceptAllReads, moveTimeOriginBack } from "./bun/clock-reads.js";
import { wrapCron } from "./bun/cron.js";
import { FakeTimersForPreload } from "./bun/fake-timers-for-preload.js";
import { fakeHttpDates } from "./bun/http-date.js";
import { createLastingQueue } from "./bun/lasting-queue.js";
import { bunTest, hrtime, performanceNow } from "./bun/originals.js";
import { type Functions, Patches } from "./bun/patches.js";
import { clocksStartingAt, realNs, roundUp } from "./bun/real-time.js";
import { wrapSocketTimeouts } from "./bun/socket-timeouts.js";
import { type TimerHost, wrapSpawnSync, wrapTimers } from "./bun/timer-rules.js";
import type { Policy, Preload } from "./driver/policy.js";
import { throttleReads } from "./driver/quick-reads.js";
import { RealAlarm } from "./driver/real-alarm.js";
import { RealPace } from "./driver/real-pace.js";
import { wrapRetries } from "./driver/retries.js";
import { Scheduler } from "./driver/scheduler.js";
import { createFakeKernel } from "./model/kernel.js";

const YEAR_NS = 31_557_600n * NS_PER_SEC;
/**
 * Bun's fake clock ends after 584 years, and a test that hangs beside a long interval would get there in seconds. So
 * time stops jumping for a test that has had its share, and for good while a jump of a century still fits.
 */
const MOST_NS = { inATest: 10n * YEAR_NS, inARun: 450n * YEAR_NS };

export class SuiteTime {
  readonly policy: Policy;
  /** Puts `expect.poll` on fake time for another `expect`, such as that of a test's context. */
  wrapExpect = (_expect: object): void => {};
  isInTest = false;
  /** The `elapsed` at which the present test or file began. */
  #begunAt = 0n;
  /**
   * "aside" means that a test has real time or a fake of its own. In that state, and once the run has ended, our
   * pending timers fire in real time.
   */
  #state: "running" | "aside" | "ended" = "ended";
  /** The requests to step aside that are in force. */
  readonly #requests = new Set<{ endsWithFile: boolean }>();
  /** The `elapsed` at which the preload last resumed after a test's real time or fake. Undefined during those. */
  #tookOverAt: bigint | undefined = 0n;
  /**
   * How far the fake `performance.now()` was ahead of the real one when the preload last stopped. This is added to the
   * real one, or `performance.now()` would go back.
   */
  #leadNs = 0n;
  /** The test file that is running. */
  file: string | undefined;
  readonly #scheduler: Scheduler;
  readonly #pace: RealPace;
  readonly #performanceStartNs: bigint;
  readonly #kernel: InstalledFake;
  readonly #fakes: FakeTimersForPreload;
  /** Fires our pending timers while the state is not "running". */
  #alarm: RealAlarm | undefined;
  #stopWatching = (): void => {};

  constructor({ name, stepNs, createPolicy }: Preload) {
    const startNs = realNs();
    this.#performanceStartNs = roundUp(hrtime(), stepNs);
    const clocks = clocksStartingAt(platform, stepNs);
    const scheduler = new Scheduler(clocks);
    this.#scheduler = scheduler;
    this.#pace = new RealPace(scheduler, stepNs);
    this.#pace.start(startNs);
    this.policy = createPolicy({
      scheduler,
      pace: this.#pace,
      noticeNewFile: () => this.#noticeNewFile(),
      isInTest: () => this.isInTest,
      mayJump: () => clocks.elapsed - this.#begunAt < MOST_NS.inATest && clocks.elapsed < MOST_NS.inARun,
    });
    this.#kernel = this.#createKernel(name);
    this.#fakes = this.#wrapRuntime();
    this.#open();
    this.#update();
  }

  /** How much time has been skipped in all. */
  get skippedNs(): bigint {
    return this.#scheduler.machine.clocks.elapsed - this.#scheduler.realNs;
  }

  /** How far the date that a test sees is ahead of the machine's, unless the test has chosen that date itself. */
  get dateAheadNs(): bigint {
    return this.#state === "running" && this.#fakes.fixedDate === undefined ? this.#pace.dateAheadNs() : 0n;
  }

  /** Leaves clocks and timers as they would be without a preload, until the function that this returns is called. */
  stepAside(endsWithFile: boolean): () => void {
    const request = { endsWithFile };
    this.#noticeNewFile();
    this.#requests.add(request);
    this.#update();
    return () => void (this.#requests.delete(request) && this.#update());
  }

  /**
   * Called at the start of each test and each test file. It resets the limits, so that earlier tests do not use them
   * up.
   */
  begin(what: "test" | "file"): void {
    if (this.#state === "ended") this.#open();
    if (this.file !== Bun.main) this.#beginFile();
    this.#begunAt = this.#scheduler.machine.clocks.elapsed;
    this.isInTest = what === "test";
    if (this.isInTest) this.policy.beginTest();
    if (this.#state === "running") this.policy.listener.onChange?.();
    this.#update();
  }

  /** Under `--watch` or `--isolate` the process goes on, where a leaked interval would keep a core busy. */
  endRun(): void {
    if (this.#state === "running") this.#stop();
    this.#state = "ended";
    this.#stopWatching();
  }

  #open(): void {
    this.#state = "aside";
    this.#stopWatching = this.#scheduler.watchRealWork();
  }

  /** Never undone: it all lasts as long as the process. */
  #wrapRuntime(): FakeTimersForPreload {
    const scheduler = this.#scheduler;
    const { machine } = scheduler;
    const patches = new Patches();
    const isOn = (): boolean => this.#state === "running";
    // A timer that is made under `useRealTime` can still be pending when skips resume, and must then fire in its turn.
    // So it goes on our queue too, which runs at real speed meanwhile.
    const takesTimers = (): boolean => isOn() || (this.#state === "aside" && !this.#fakes.areTaken);
    const timers: TimerHost = { machine, queue: createLastingQueue(machine), runsByItself: true, isOn: takesTimers };
    wrapTimers(patches, timers);
    wrapSpawnSync(patches, machine, () => this.#pace.isOn);
    this.wrapExpect = wrapRetries(patches, { ...timers, isOn }, scheduler);
    wrapSocketTimeouts(patches, timers);
    fakeHttpDates(() => this.dateAheadNs >= NS_PER_MS);
    wrapCron(patches, scheduler.bridge);
    patches.wrap(Bun as unknown as Functions<"sleepSync">, "sleepSync", (sleepSync, args) => {
      const [ms] = args;
      if (!isOn() || typeof ms !== "number" || !(ms >= 0 && ms < 2 ** 31)) return sleepSync(...args);
      return machine.block("monotonic", machine.readForProgram("monotonic") + BigInt(trunc(ms)) * NS_PER_MS);
    });
    const onRead = (): void => void (isOn() && machine.listener.onRead?.());
    const throttled = throttleReads(machine, this.#pace, onRead);
    const leadNs = (): number => (isOn() || this.#fakes.isPerformanceTaken ? 0 : Number(this.#leadNs));
    moveTimeOriginBack(leadNs);
    interceptAllReads(patches, onRead, () => {
      if (this.policy.keepsRealPace && isOn()) return throttled();
      onRead();
      return leadNs();
    });
    return new FakeTimersForPreload(patches, timers, scheduler.bridge, () => this.#update());
  }

  /**
   * The preload's plugin announces files named like `*.test.ts`. Any other file is noticed here, by a change of
   * `Bun.main`.
   */
  #noticeNewFile(): boolean {
    const isNew = this.file !== undefined && this.file !== Bun.main;
    if (isNew) this.begin("file");
    return isNew;
  }

  #beginFile(): void {
    const isFirst = this.file === undefined;
    this.file = Bun.main;
    // This ends a fake that the last file has left behind.
    activeKernel();
    // What was asked for before the first file was noticed can only have come from that file, or from a preload.
    for (const request of this.#requests) if (request.endsWithFile && !isFirst) this.#requests.delete(request);
    this.#fakes.beginFile();
    if (this.#state === "running") this.#stop();
    this.policy.beginFile();
  }

  /** Switches between fake and real time, by what the tests have asked for. */
  #update(): void {
    const isTakenOver = this.#requests.size > 0 || this.#fakes.areTaken || testsOwnFake() !== undefined;
    // Bun's fakes can also be off because Bun has reset them between two files.
    if (this.#state === "running" && (isTakenOver || !bunTest.isFakeTimers())) this.#stop();
    if (isTakenOver) this.#tookOverAt = undefined;
    if (isTakenOver || this.#state === "ended") return;
    const { bridge } = this.#scheduler;
    if (this.#state === "aside") this.#start();
    bridge.date = this.#fakes.fixedDate ?? "follows";
    bridge.showDate();
    showBackground();
  }

  #start(): void {
    const { bridge, machine } = this.#scheduler;
    this.#alarm?.close();
    this.#pace.addRealTime();
    // Our clocks can be one step behind what the test has just read from `performance.now()`.
    const behindNs = this.#leadNs - this.#performanceLeadNs();
    if (behindNs > 0n && this.#tookOverAt === undefined) this.#scheduler.follow(roundUp(behindNs, this.#pace.stepNs));
    this.#tookOverAt ??= machine.clocks.elapsed;
    machine.listener = this.policy.listener;
    this.policy.start(this.#fakes.fixedDate !== undefined);
    const setFakeTimeout = this.#fakes.switchOn(Number(this.#performanceStartNs + machine.clocks.elapsed) / 1e6);
    const join = (): void => bridge.join(setFakeTimeout, join);
    bridge.date = "follows";
    join();
    background.preload = { kernel: this.#kernel, hasFixedDate: () => this.#fakes.fixedDate !== undefined };
    this.#state = "running";
  }

  #stop(): void {
    const scheduler = this.#scheduler;
    this.#state = "aside";
    this.policy.stop();
    scheduler.bridge.leave();
    scheduler.bridge.date = undefined;
    this.#fakes.switchOff();
    background.preload = undefined;
    background.handedOver = this.#fakes.areTaken ? this.#kernel : undefined;
    showBackground();
    this.#goOnInRealTime();
    this.#pace.addRealTime();
    const leadNs = this.#performanceLeadNs();
    this.#leadNs = leadNs > 0n ? leadNs : 0n;
  }

  /** How far our `performance.now()` is ahead of the machine's. Bun's fakes must be off. */
  #performanceLeadNs(): bigint {
    return this.#performanceStartNs + this.#scheduler.machine.clocks.elapsed - BigInt(floor(performanceNow() * 1e6));
  }

  #goOnInRealTime(): void {
    const pace = this.#pace;
    const alarm: RealAlarm = new RealAlarm(this.#scheduler, pace, () => alarm.set());
    this.#alarm = alarm;
    this.#scheduler.machine.listener = {
      onRead: () => void pace.addRealTime(),
      beforeTimer() {
        pace.addRealTime();
        // Our clocks can be one step behind the real ones. The timer is made that much longer, so that it cannot be
        // early.
        return pace.stepNs;
      },
      onWait: () => alarm.set(),
      onDue: () => alarm.set(),
    };
    pace.start();
    alarm.set();
  }

  #createKernel(madeAt: string): InstalledFake {
    const { machine } = this.#scheduler;
    const kernel = createFakeKernel(machine);
    const installed: InstalledFake = {
      ...kernel,
      // Tests that were written for real time expect work to use CPU time.
      fakeFor: ({ kind }) => (isCpu(kind) ? undefined : installed),
      gettime: (clock, out) => (isCpu(clock.kind) ? platform : kernel).gettime(clock, out),
      // A stopwatch from a test's real time or fake must not count what was skipped before that.
      origin: ({ kind }) => machine.clocks.read(kind as ClockKey, this.#tookOverAt),
      madeAt,
      // `restoreTime()` and the end of a file are for a test's own fakes.
      restore() {},
      expire() {},
    };
    return installed;
  }
}
