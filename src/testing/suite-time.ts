// The fake time of the preload, which lasts for a whole test run. It steps aside whenever a test asks for real time or
// installs a fake of its own, and comes back afterwards. When it moves is up to `FastForward`.

import type { ClockKey, InstalledFake } from "../kernel/contract.js";
import { isCpu } from "../kernel/kinds.js";
import { NS_PER_MS, NS_PER_SEC } from "../kernel/nanoseconds.js";
import { activeKernel, platform } from "../os/seam.js";
import { background, showBackground, testsOwnFake } from "./background.js";
import { bunTest } from "./bun/originals.js";
import { PerformanceLead } from "./bun/performance-lead.js";
import { realNs } from "./bun/real-time.js";
import { startsOf } from "./bun/starts.js";
import { FastForward } from "./driver/fast-forward.js";
import { RealAlarm } from "./driver/real-alarm.js";
import { RealPace } from "./driver/real-pace.js";
import { Scheduler } from "./driver/scheduler.js";
import { ClockModel } from "./model/clocks.js";
import { createFakeKernel } from "./model/kernel.js";
import { TestFiles } from "./test-files.js";
import { type WrappedRuntime, wrapRuntime } from "./wrap-runtime.js";

const YEAR_NS = 31_557_600n * NS_PER_SEC;
/**
 * Bun's fake clock ends after 584 years, and a test that hangs beside a long interval would get there in seconds. So
 * time stops jumping for a test that has had its share, and for good while a jump of a century still fits.
 */
const MOST_NS = { inATest: 10n * YEAR_NS, inARun: 450n * YEAR_NS };

export class SuiteTime {
  readonly fastForward: FastForward;
  readonly runtime: WrappedRuntime;
  readonly lead = new PerformanceLead();
  readonly files: TestFiles;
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
  readonly #scheduler: Scheduler;
  readonly #pace: RealPace;
  readonly #kernel: InstalledFake;
  /** Fires our pending timers while the state is not "running". */
  #alarm: RealAlarm | undefined;
  #stopWatching = (): void => {};

  constructor(name: string) {
    const startNs = realNs();
    const clocks = new ClockModel(startsOf(platform, 1n));
    const scheduler = new Scheduler(clocks);
    this.#scheduler = scheduler;
    this.#pace = new RealPace(scheduler, 1n);
    this.#pace.start(startNs);
    this.fastForward = new FastForward({
      scheduler,
      pace: this.#pace,
      noticeNewFile: () => this.files.poll(),
      isInTest: () => this.isInTest,
      mayJump: () => clocks.elapsed - this.#begunAt < MOST_NS.inATest && clocks.elapsed < MOST_NS.inARun,
    });
    this.#kernel = this.#createKernel(name);
    this.files = new TestFiles(name, () => this.begin("file"));
    this.runtime = wrapRuntime({
      scheduler,
      pace: this.#pace,
      lead: this.lead,
      isOn: () => this.#state === "running",
      isAside: () => this.#state === "aside",
      isDateAhead: () => this.dateAheadNs >= NS_PER_MS,
      onFakesChange: () => this.#update(),
    });
    this.#open();
    this.#update();
  }

  /** How much time has been skipped in all. */
  get skippedNs(): bigint {
    return this.#scheduler.machine.clocks.elapsed - this.#scheduler.realNs;
  }

  /** How far the date that a test sees is ahead of the machine's, unless the test has chosen that date itself. */
  get dateAheadNs(): bigint {
    return this.#state === "running" && this.runtime.fakes.fixedDate === undefined ? this.#pace.dateAheadNs() : 0n;
  }

  /** Leaves clocks and timers as they would be without a preload, until the function that this returns is called. */
  stepAside(endsWithFile: boolean): () => void {
    const request = { endsWithFile };
    this.files.poll();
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
    if (this.files.current !== Bun.main) this.#beginFile();
    this.#begunAt = this.#scheduler.machine.clocks.elapsed;
    this.isInTest = what === "test";
    if (this.isInTest) this.fastForward.beginTest();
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

  #beginFile(): void {
    const isFirst = this.files.current === undefined;
    this.files.current = Bun.main;
    // This ends a fake that the last file has left behind.
    activeKernel();
    // What was asked for before the first file was noticed can only have come from that file, or from a preload.
    for (const request of this.#requests) if (request.endsWithFile && !isFirst) this.#requests.delete(request);
    this.runtime.fakes.beginFile();
    if (this.#state === "running") this.#stop();
    this.fastForward.beginFile();
  }

  /** Switches between fake and real time, by what the tests have asked for. */
  #update(): void {
    const isTakenOver = this.#requests.size > 0 || this.runtime.fakes.areTaken || testsOwnFake() !== undefined;
    // Bun's fakes can also be off because Bun has reset them between two files.
    if (this.#state === "running" && (isTakenOver || !bunTest.isFakeTimers())) this.#stop();
    if (isTakenOver) this.#tookOverAt = undefined;
    if (isTakenOver || this.#state === "ended") return;
    const { bridge } = this.#scheduler;
    if (this.#state === "aside") this.#start();
    bridge.date = this.runtime.fakes.fixedDate ?? "follows";
    bridge.showDate();
    showBackground();
  }

  #start(): void {
    const { bridge, machine } = this.#scheduler;
    this.#alarm?.close();
    this.#pace.addRealTime();
    // Our clocks can be just behind what the test has just read from `performance.now()`.
    const behindNs = this.lead.behindNs(machine.clocks.elapsed);
    if (behindNs > 0n && this.#tookOverAt === undefined) this.#scheduler.follow(behindNs);
    this.#tookOverAt ??= machine.clocks.elapsed;
    machine.listener = this.fastForward.listener;
    this.fastForward.start();
    const setFakeTimeout = this.runtime.fakes.switchOn(this.lead.fakeMs(machine.clocks.elapsed));
    const join = (): void => bridge.join(setFakeTimeout, join);
    bridge.date = "follows";
    join();
    background.preload = { kernel: this.#kernel, hasFixedDate: () => this.runtime.fakes.fixedDate !== undefined };
    this.#state = "running";
  }

  #stop(): void {
    const scheduler = this.#scheduler;
    this.#state = "aside";
    this.fastForward.stop();
    scheduler.bridge.leave();
    scheduler.bridge.date = undefined;
    this.runtime.fakes.switchOff();
    background.preload = undefined;
    background.handedOver = this.runtime.fakes.areTaken ? this.#kernel : undefined;
    showBackground();
    this.#goOnInRealTime();
    this.#pace.addRealTime();
    this.lead.keep(scheduler.machine.clocks.elapsed);
  }

  #goOnInRealTime(): void {
    const pace = this.#pace;
    const alarm: RealAlarm = new RealAlarm(this.#scheduler, pace, () => alarm.set());
    this.#alarm = alarm;
    this.#scheduler.machine.listener = {
      onRead: () => void pace.addRealTime(),
      beforeTimer: () => void pace.addRealTime(),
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
