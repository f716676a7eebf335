// The rule of `bun-clock/testing/fast-forward`: time runs as it really does. When the process has nothing to do and
// no link to the outside, it skips to the next timer.
//
// An alarm fires the timers as they fall due. The driver only skips, and sleeps while there is a reason not to.

import { clamp, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { withoutContext } from "../../os/event-loop.js";
import { max } from "../bun/built-ins.js";
import { napFor, realMs } from "../bun/real-time.js";
import { reportUncaught } from "../bun/woken.js";
import type { Listener } from "../model/machine.js";
import { NativeTimeouts } from "../watch/calls/native-timeouts.js";
import { SEES_THREADS } from "../watch/linux/index.js";
import { realWork } from "../watch/real-work.js";
import { DEFAULT_PATIENCE_MS, silenceMs } from "./budgets.js";
import { drive, type Progress } from "./driver.js";
import { IdleStreak } from "./idle-streak.js";
import { isIgnored } from "./ignored-links.js";
import { KeptTime } from "./kept-time.js";
import { RealAlarm } from "./real-alarm.js";
import type { RealPace } from "./real-pace.js";
import { LONGEST_JUMP_NS, type Scheduler } from "./scheduler.js";
import { Yields } from "./yields.js";

/**
 * A real event loop wakes about this late. So timers that were set one after another for the same delay fire together.
 */
const WAKE_UP_NS = 250_000n;

/**
 * The test runner lets the event loop turn between two files, but never sits idle by itself. So outside a test, this
 * many idle polls in a row show that a hook or top-level code is waiting.
 */
const IDLE_POLLS_OUTSIDE_TESTS = 8;

/**
 * A peer that has not answered by now is polled as seldom as any link. A poll in every turn took 16% of a core.
 */
const SLOW_ANSWER_MS = 50;

/**
 * Undefined if the process is idle. Otherwise it names the ignored links that owe an answer, so an empty list means
 * that the process is busy with something else.
 */
function findBusy(): string[] | undefined {
  const found = realWork.poll();
  const work = found.work.filter(({ isPresumed }) => !isPresumed);
  if (work.length === 0 && !found.hasChanged) return undefined;
  return work.flatMap(({ link }) => (link && isIgnored(link) ? `busy ${link}` : []));
}

const silentForMs = (): number => max(0, realMs() - realWork.lastContactMs());

/** Nothing shows whether an ignored link's peer has more to say, so every skip first waits for its silence. */
const awaitsSilence = (skipNs: bigint): boolean =>
  silentForMs() < silenceMs(Number(skipNs) / 1e6, DEFAULT_PATIENCE_MS) && realWork.links().length > 0;

/** What fast-forward needs from the preload's fake time. */
export interface FastForwardHost {
  readonly scheduler: Scheduler;
  readonly pace: RealPace;
  /** True if a new test file has begun unannounced. `stop` has then been called, and maybe `start` again. */
  noticeNewFile(): boolean;
  /** False between tests, where only `beforeAll`, `afterAll` and top-level code run. */
  isInTest(): boolean;
  /** False once the present test has jumped as far as one test may. */
  mayJump(): boolean;
}

/** Its listener is to be called only between `start` and `stop`. */
export class FastForward {
  /** How many skips there have been in this run. */
  skips = 0;
  readonly kept = new KeptTime();
  readonly #host: FastForwardHost;
  readonly #idleStreak = new IdleStreak();
  readonly #nativeTimeouts = new NativeTimeouts();
  /** Undefined while this is stopped. */
  #alarm: RealAlarm | undefined;
  #isAwake = false;
  /** How many timers had fired at the last poll. */
  #wakeUps = 0;

  readonly listener: Listener = {
    onRead: () => void (this.#host.noticeNewFile() || this.#host.pace.addRealTime()),
    beforeTimer: () => void this.#host.pace.addRealTime(),
    onWait: () => {
      this.#idleStreak.noteActivity();
      this.#wake();
    },
    onDue: () => this.#alarm?.set(0n),
    onBlock: (target) => this.#blockUntilIdle(target),
  };

  constructor(host: FastForwardHost) {
    this.#host = host;
  }

  start(): void {
    const { scheduler, pace, noticeNewFile } = this.#host;
    this.#alarm = new RealAlarm(scheduler, pace, () => noticeNewFile() || this.#wake());
    this.#wake();
  }

  stop(): void {
    this.#alarm?.close();
    this.#alarm = undefined;
    this.#keepRealTimeFor([]);
  }

  /** Called at the start of each test file, while this is stopped. */
  beginFile(): void {
    const { scheduler, pace } = this.#host;
    scheduler.machine.clocks.stepWall(-pace.dateAheadNs());
    this.#idleStreak.beginTest();
  }

  beginTest(): void {
    this.#idleStreak.beginTest();
    this.#wake();
  }

  #keepRealTimeFor(reasons: readonly string[]): void {
    this.kept.note(reasons, this.#host.scheduler.realNs);
  }

  /** Sets the alarm. Gives the time until the reasons to keep real time must be checked again. */
  #setAlarm(): bigint {
    const untilCheckNs = this.kept.nsToNextCheck(this.#host.scheduler.realNs);
    this.#alarm?.set(untilCheckNs || undefined);
    return untilCheckNs;
  }

  #wake(): void {
    const { scheduler } = this.#host;
    if (this.#setAlarm() > 0n || this.#isAwake || scheduler.pending === 0) return;
    this.#isAwake = true;
    // A loop of immediates is work like any other here, so there is no limit on how long it is waited for.
    const yields = new Yields(scheduler.yieldStreak, Infinity);
    withoutContext(() => drive(scheduler, () => this.#tryStep(yields)));
  }

  /** An error fails the test that is running, as one from a real timer would, and time goes on for the next test. */
  #tryStep(yields: Yields): Progress {
    if (!this.#alarm) return this.#sleep([]);
    try {
      return this.#host.noticeNewFile() ? "needsTurn" : this.#step(yields);
    } catch (error) {
      reportUncaught(error);
      return "needsTurn";
    }
  }

  #sleep(reasons: readonly string[]): Progress {
    this.#keepRealTimeFor(reasons);
    this.#idleStreak.noteActivity();
    this.#isAwake = false;
    this.#setAlarm();
    return "done";
  }

  /** The links that stop skips. An ignored link is left out: it holds time only until it is idle and silent. */
  #links(): string[] {
    return [...realWork.links(), ...this.#nativeTimeouts.armed()].filter((link) => !isIgnored(link));
  }

  #step(yields: Yields): Progress {
    const { scheduler, pace } = this.#host;
    pace.addRealTime();
    const skipNs = this.#nsToNextWait();
    if (skipNs === undefined || !this.#host.mayJump()) return this.#sleep([]);
    // A timer that the alarm has fired since the last poll may have started work.
    const isReady = !yields.areOver() || scheduler.hasDue || scheduler.woken.count !== this.#wakeUps;
    this.#wakeUps = scheduler.woken.count;
    const links = this.#links();
    if (links.length > 0) return this.#sleep(links);
    const busy = isReady ? [] : findBusy();
    if (busy?.length && silentForMs() > SLOW_ANSWER_MS) return this.#sleep(busy);
    if (busy || awaitsSilence(skipNs)) {
      this.#keepRealTimeFor(busy ?? []);
      this.#idleStreak.noteActivity();
      return isReady ? "needsTurn" : "idle";
    }
    return this.#skipIfQuiet(skipNs);
  }

  /** Undefined if no wait is pending, or only such as last for ever. */
  #nsToNextWait(): bigint | undefined {
    const { machine, bridge } = this.#host.scheduler;
    const at = machine.alarms.nextAt();
    if (at !== undefined && at - machine.clocks.elapsed <= LONGEST_JUMP_NS) return at - machine.clocks.elapsed;
    return bridge.pending > 0 ? LONGEST_JUMP_NS : undefined;
  }

  #skipIfQuiet(skipNs: bigint): Progress {
    const { scheduler, isInTest } = this.#host;
    const streak = this.#idleStreak;
    streak.noteIdle(scheduler.realNs);
    const loop = realWork.askEventLoop();
    // On the first idle poll after some activity, the event loop's answer dates from before that activity, and must be
    // asked for again.
    if (!loop || streak.idlePolls === 1) return "idle";
    if (loop === "held") return this.#sleep(["other work that held the event loop"]);
    this.#keepRealTimeFor([]);
    if (!isInTest() && streak.idlePolls < IDLE_POLLS_OUTSIDE_TESTS) return "idle";
    if (loop === "unknown" && !SEES_THREADS && !streak.allowsSkip(skipNs, scheduler.realNs)) return "idle";
    streak.noteActivity();
    this.skips++;
    this.#skip(skipNs);
    return "needsTurn";
  }

  #skip(skipNs: bigint): void {
    const { scheduler } = this.#host;
    const { alarms, clocks } = scheduler.machine;
    const at = clocks.elapsed + skipNs;
    // A timer in Bun's own queue, such as a cron job's, may be due sooner. Bun does not say when, so we move its clock
    // towards our deadline and see whether anything fires.
    if (scheduler.bridge.pending > 0 && scheduler.step(at - 1n)) return;
    scheduler.passTo(alarms.dueBy(at + WAKE_UP_NS).length > 1 ? at + WAKE_UP_NS : at);
  }

  /** A blocking sleep really blocks, until nothing else is going on. The rest of it is skipped. */
  #blockUntilIdle(target: bigint): void {
    const { scheduler, pace } = this.#host;
    const { clocks } = scheduler.machine;
    for (let napNs = 50_000n; clocks.elapsed < target; napNs *= 2n) {
      const links = this.#links();
      this.#keepRealTimeFor(links);
      if (links.length === 0 && !realWork.isAnotherThreadBusy() && !awaitsSilence(target - clocks.elapsed)) return;
      napNs = clamp(napNs, 0n, 20n * NS_PER_MS);
      napFor(clamp(target - clocks.elapsed, 0n, napNs));
      pace.addRealTime();
    }
  }
}
