// One time line for a whole test run, which steps aside whenever a test wants time to itself.

import { afterAll, beforeEach } from "bun:test";
import type { ClockRef, InstalledFake } from "../kernel/contract.js";
import { NS_PER_MS } from "../kernel/nanoseconds.js";
import { readNs } from "../kernel/read-ns.js";
import { withoutContext } from "../os/event-loop.js";
import { activeKernel, fake, named, platform, setFake } from "../os/seam.js";
import { hearClockReads } from "./bun/clock-reads.js";
import { HiddenFakes } from "./bun/hidden-fakes.js";
import { installLastingTimers, reportUncaught } from "./bun/lasting-timers.js";
import { bunTest } from "./bun/originals.js";
import { Patches } from "./bun/patches.js";
import { drive, type Progress } from "./driver/driver.js";
import { DEFAULT_PATIENCE_MS, IdleRule } from "./driver/idle-rule.js";
import { RealPace } from "./driver/real-pace.js";
import { Scheduler } from "./driver/scheduler.js";
import { ClockModel } from "./model/clocks.js";
import { createFakeKernel } from "./model/kernel.js";
import { auto } from "./step-aside.js";

/** Rounded up to a whole millisecond, so that the time line starts no earlier than any real reading before it. */
const realReading = (clock: ClockRef): bigint => (readNs(platform, clock) / NS_PER_MS + 1n) * NS_PER_MS;

function modelOfThisMachine(): ClockModel {
  const monotonic = realReading(named.monotonic);
  const starts = {
    monotonic,
    monotonicRaw: realReading(named.monotonicRaw),
    boottime: platform.name === "portable" ? monotonic : realReading(named.boottime),
  };
  return new ClockModel(realReading(named.realtime), undefined, starts);
}

class AutoTime {
  readonly #performanceStartMs = Math.ceil(performance.now());
  readonly #scheduler = new Scheduler(modelOfThisMachine());
  readonly #rule = new IdleRule(this.#scheduler, DEFAULT_PATIENCE_MS, (target) => this.#scheduler.step(target));
  readonly #pace = new RealPace(this.#scheduler);
  readonly #kernel = this.#createKernel();
  readonly #fakes: HiddenFakes;
  /** Stands for the present stretch of running, so that the driver of an earlier one ends. Undefined while aside. */
  #stretch: object | undefined;
  readonly #takeOvers = new Set<object>();
  /** Undefined once the run has ended. */
  #stopWatching: (() => void) | undefined = this.#scheduler.watchRealWork();
  #file: string | undefined;

  constructor() {
    const { machine } = this.#scheduler;
    // Never undone: it all lasts as long as the process.
    const patches = new Patches();
    installLastingTimers(patches, {
      isRunning: () => this.#stretch !== undefined,
      after: (ns, onWake) => {
        this.#pace.catchUp();
        return machine.after(ns, onWake);
      },
      block: (ns) => machine.block("monotonic", machine.model.read("monotonic") + ns),
    });
    hearClockReads(patches, () => this.#pace.onRead());
    this.#fakes = new HiddenFakes(patches, () => this.#update());
    this.#pace.standAside();
    this.#update();
  }

  stepAside(): () => void {
    const takeOver = {};
    this.#takeOvers.add(takeOver);
    this.#update();
    return () => void (this.#takeOvers.delete(takeOver) && this.#update());
  }

  /** For the start of a test or of a test file. Neither is to be charged with what came before it. */
  startAfresh(): void {
    if (this.#file !== Bun.main) {
      this.#file = Bun.main;
      // This ends a fake that the last file has left behind.
      activeKernel();
      this.#fakes.beginFile();
    }
    this.#stopWatching ??= this.#scheduler.watchRealWork();
    this.#rule.startAfresh();
    this.#scheduler.longRun.end();
    this.#pace.forgetReads();
    this.#update();
  }

  /** Under `--watch` or `--isolate` the process goes on, where a leaked interval would keep a core busy. */
  endRun(): void {
    this.#stopWatching?.();
    this.#stopWatching = undefined;
    this.#update();
  }

  #update(): void {
    const isTakenOver = this.#takeOvers.size > 0 || this.#fakes.areTaken || (fake ?? this.#kernel) !== this.#kernel;
    const shouldRun = !isTakenOver && this.#stopWatching !== undefined;
    // Bun's fakes can also be off because Bun has reset them between two files.
    if (this.#stretch && !(shouldRun && bunTest.isFakeTimers())) this.#stop();
    if (!shouldRun) return;
    if (!this.#stretch) this.#start();
    this.#scheduler.bridge.date = this.#fakes.fixedDate ?? "follows";
    this.#scheduler.bridge.showDate();
  }

  #stop(): void {
    const { bridge } = this.#scheduler;
    this.#stretch = undefined;
    bridge.leave();
    bridge.date = undefined;
    this.#fakes.switchOff();
    if (fake === this.#kernel) setFake(undefined);
    this.#pace.standAside();
  }

  #start(): void {
    const scheduler = this.#scheduler;
    const { clocks } = scheduler.machine;
    this.#pace.comeBack();
    // Real work takes no fake time, so the real date may be ahead. The test has just seen that date, and must not see
    // it go back.
    const behind = realReading(named.realtime) - clocks.read("realtime");
    if (behind > 0n && this.#fakes.fixedDate === undefined) scheduler.block(clocks.elapsed + behind);
    scheduler.bridge.join(this.#fakes.switchOn(this.#performanceStartMs + Number(clocks.elapsed) / 1e6));
    setFake(this.#kernel);
    const stretch = {};
    this.#stretch = stretch;
    withoutContext(() =>
      drive(scheduler, DEFAULT_PATIENCE_MS, () => (this.#stretch === stretch ? this.#step() : "done")),
    );
  }

  #step(): Progress {
    // A file whose name the plugin below does not know for a test's can be waiting at its top level.
    if (this.#file !== Bun.main && this.#file !== undefined) {
      this.startAfresh();
      return "needsTurn";
    }
    try {
      return this.#rule.next();
    } catch (error) {
      reportUncaught(error);
      return "needsTurn";
    }
  }

  #createKernel(): InstalledFake {
    const kernel = createFakeKernel(this.#scheduler.machine);
    return {
      ...kernel,
      // Tests that were written for real time expect work to use CPU time.
      gettime: (clock, out) => {
        if (clock.kind === "processCpu" || clock.kind === "threadCpu") return platform.gettime(clock, out);
        this.#pace.onRead();
        kernel.gettime(clock, out);
      },
      madeAt: "bun-clock/testing/auto",
      // `restoreTime()` and the end of a file are for a test's own fakes.
      restore() {},
      expire() {},
    };
  }
}

export function startAutoTime(): void {
  if (auto.stepAside) return;
  // The hooks come first, because outside `bun test` they throw, and then nothing has been changed.
  beforeEach(() => time.startAfresh());
  afterAll(() => time.endRun());
  const time = new AutoTime();
  auto.stepAside = () => time.stepAside();
  // Bun has no hook for the start of a file, whose top-level code comes before any test. But it asks plugins to resolve
  // it.
  Bun.plugin({
    name: "bun-clock/testing/auto",
    setup(build) {
      build.onResolve({ filter: /[._](test|spec)\.[cm]?[jt]sx?$/ }, ({ path }) => {
        if (path === Bun.main) time.startAfresh();
        return undefined;
      });
    },
  });
}
