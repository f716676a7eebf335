// What the process's other threads are doing.

import { link } from "../../../os/linux/libc.js";
import { threadClockIdOf } from "../../../os/linux/other-clocks.js";
import type { Work } from "../contract.js";
import { cpuNsOf } from "./cpu-time.js";
import { isBusy, listNumbers, readLink, readText, ThreadStat } from "./proc.js";

const libc = link({ getrusage: { args: ["i32", "ptr"], returns: "i32" } });
const RUSAGE_SELF = 0;
/** `struct rusage` as 32-bit words, and the low word of `ru_nvcsw`: how often any thread has fallen asleep. */
const usage = new Int32Array(new ArrayBuffer(144));
const SLEEPS = 32;

/** The engine's threads for compiling and for freeing memory. They only ever work for another thread. */
const ENGINE_HELPER = /^(HelperThread|HeapHelper|JITWorker|JSCWarmUp|mi-scavenger|scavenger)/;

interface Thread {
  readonly id: number;
  readonly stat: ThreadStat;
  readonly work: Work;
  isHelper: boolean;
  wasBusy: boolean;
  cpuNs: number;
}

const findThread = (id: number): Thread => ({
  id,
  stat: new ThreadStat(`/proc/self/task/${id}`),
  work: { key: `thread ${id}`, isInProcess: true },
  isHelper: false,
  wasBusy: false,
  cpuNs: NaN,
});

export class Threads {
  readonly #ownId = Number(readLink("/proc/thread-self")?.split("/").at(-1));
  readonly #ownName = readText("/proc/thread-self/comm");
  readonly #own = new ThreadStat("/proc/thread-self");
  /** The helpers come first. One that is found asleep has then already woken whoever was waiting for it. */
  #others: readonly Thread[] = [];
  #isOutOfDate = true;
  #hasUnnamed = false;
  #sleeps = 0;

  /** Finds the threads that have started or ended. */
  update(): void {
    if (!this.#isOutOfDate && !this.#hasUnnamed) return;
    this.#isOutOfDate = false;
    this.#hasUnnamed = false;
    const all = listNumbers("/proc/self/task");
    // With no descriptor free there is no list. The threads that are known can still be read.
    if (all.length === 0) return;
    const ids = all.filter((id) => id !== this.#ownId);
    for (const { id, stat } of this.#others) if (!ids.includes(id)) stat.close();
    const threads = ids.map((id) => this.#others.find((known) => known.id === id) ?? findThread(id));
    for (const thread of threads) {
      const name = readText(`/proc/self/task/${thread.id}/comm`) ?? "";
      thread.isHelper = ENGINE_HELPER.test(name);
      // A new thread has its parent's name until it has set its own.
      this.#hasUnnamed ||= name === this.#ownName;
    }
    this.#others = threads.sort((a, b) => Number(b.isHelper) - Number(a.isHelper));
  }

  /**
   * Adds the busy ones to `found`. The engine's helpers matter only after other work, because a thread can be asleep on
   * a lock that one of them holds. Leaving them out otherwise saves 2.8 µs each.
   */
  findBusy(found: Work[], withHelpers: boolean): void {
    let lastRead: ThreadStat | undefined;
    for (const thread of this.#others) {
      if (thread.isHelper && !withHelpers) continue;
      const state = thread.stat.readState();
      thread.wasBusy = isBusy(state);
      if (thread.wasBusy) found.push(thread.work);
      this.#isOutOfDate ||= state === undefined;
      lastRead = thread.stat;
    }
    if (!lastRead) this.#own.readState();
    this.#isOutOfDate ||= (lastRead ?? this.#own).threadCount !== this.#others.length + 1;
  }

  /**
   * Whether a thread has started or ended since the last call, or has run and fallen asleep again. Threads are read one
   * at a time, so one can hand its work to another that has been read already, and be asleep when its own turn comes.
   */
  haveChanged(): boolean {
    libc.getrusage(RUSAGE_SELF, usage);
    if (usage[SLEEPS] === this.#sleeps) return this.#isOutOfDate;
    this.#sleeps = usage[SLEEPS] as number;
    let hasOneRun = false;
    // Not the helpers: on Bun 1.4.0 one of them wakes in every turn of the event loop.
    for (const thread of this.#others.filter(({ isHelper, wasBusy }) => !isHelper && !wasBusy)) {
      const before = thread.cpuNs;
      thread.cpuNs = cpuNsOf(threadClockIdOf(thread.id));
      hasOneRun ||= thread.cpuNs !== before;
    }
    return hasOneRun || this.#isOutOfDate;
  }

  close(): void {
    this.#own.close();
    for (const { stat } of this.#others) stat.close();
  }
}
