// What the process's other threads are doing.

import type { Work } from "../../../kernel/contract.js";
import { link } from "../libc.js";
import { isBusy, listNumbers, readLink, readText, ThreadStat } from "./proc.js";

const { getrusage } = link({ getrusage: { args: ["i32", "ptr"], returns: "i32" } });
const RUSAGE_SELF = 0;
const RUSAGE_THREAD = 1;
/**
 * `struct rusage` as 32-bit words, and the low word of `ru_nvcsw`, which counts the times that a thread fell asleep.
 */
const usage = new Int32Array(new ArrayBuffer(144));
const SLEEPS = 32;

/** The engine's threads for compiling and collecting garbage. They only ever work for another thread. */
const ENGINE_HELPER = /^(HelperThread|HeapHelper|JITWorker|JSCWarmUp|mi-scavenger|scavenger)/;

function countSleeps(who: number): number {
  getrusage(who, usage);
  return usage[SLEEPS] as number;
}

interface Thread {
  readonly stat: ThreadStat;
  readonly work: Work;
  readonly isHelper: boolean;
}

export class Threads {
  readonly #ownId = Number(readLink("/proc/thread-self")?.split("/").at(-1));
  readonly #ownName = readText("/proc/thread-self/comm");
  readonly #own = new ThreadStat("/proc/thread-self");
  readonly #others = new Map<number, Thread>();
  #isOutOfDate = true;
  #hasUnnamed = false;
  #sleeps = 0;
  #othersSleeps = 0;

  /** Finds the threads that have started or ended. */
  update(): void {
    if (!this.#isOutOfDate && !this.#hasUnnamed) return;
    this.#isOutOfDate = false;
    this.#hasUnnamed = false;
    const ids = listNumbers("/proc/self/task").filter((id) => id !== this.#ownId);
    for (const [id, { stat }] of this.#others) if (!ids.includes(id) && this.#others.delete(id)) stat.close();
    for (const id of ids) {
      const task = `/proc/self/task/${id}`;
      const name = readText(`${task}/comm`) ?? "";
      const stat = this.#others.get(id)?.stat ?? new ThreadStat(task);
      this.#others.set(id, {
        stat,
        work: { key: `thread ${id}`, isInProcess: true },
        isHelper: ENGINE_HELPER.test(name),
      });
      // A new thread has its parent's name until it has set its own.
      this.#hasUnnamed ||= name === this.#ownName;
    }
  }

  /**
   * Adds the busy ones to `found`. The engine's helpers matter only after other work, because a thread can be asleep on
   * a lock that one of them holds. Leaving them out otherwise saves 2.8 µs each.
   */
  findBusy(found: Work[], withHelpers: boolean): void {
    let lastRead: ThreadStat | undefined;
    for (const { stat, work, isHelper } of this.#others.values()) {
      if (isHelper && !withHelpers) continue;
      const state = stat.readState();
      if (isBusy(state)) found.push(work);
      this.#isOutOfDate ||= state === undefined;
      lastRead = stat;
    }
    if (!lastRead) this.#own.readState();
    this.#isOutOfDate ||= (lastRead ?? this.#own).threadCount !== this.#others.size + 1;
  }

  /**
   * Whether a thread has started, ended or fallen asleep since the last call. Threads are read one at a time, so one
   * can hand its work to another that has been read already, and be asleep when its own turn comes. This catches that.
   */
  haveChanged(): boolean {
    const sleeps = countSleeps(RUSAGE_SELF);
    if (sleeps === this.#sleeps) return this.#isOutOfDate;
    const before = this.#othersSleeps;
    this.#sleeps = sleeps;
    this.#othersSleeps = (sleeps - countSleeps(RUSAGE_THREAD)) | 0;
    return this.#isOutOfDate || this.#othersSleeps !== before;
  }

  close(): void {
    this.#own.close();
    for (const { stat } of this.#others.values()) stat.close();
  }
}
