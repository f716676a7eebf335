// Whether another thread of this process is busy, as Linux shows it in /proc. Any entry there can vanish between two
// calls.

import { undefinedIfThrows } from "../../../kernel/errors.js";
import { lazy } from "../../../kernel/lazy.js";
import { getField, NSEC, SEC, timespecWords } from "../../../kernel/timespec.js";
import { link } from "../../../os/linux/libc.js";
import { threadClockIdOf } from "../../../os/linux/other-clocks.js";
import { SYSCALLS } from "../../../os/linux/syscall.js";
import {
  closeSync,
  fromCharCode,
  fstatSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
} from "../../bun/built-ins.js";
import type { Work } from "../contract.js";

const libc = lazy(() =>
  link({
    getrusage: { args: ["i32", "ptr"], returns: "i32" },
    pread: { args: ["i32", "ptr", "i64", "i64"], returns: "i32" },
    syscall: { args: ["i32", "i32", "ptr"], returns: "i32" },
  }),
);

const RUSAGE_SELF = 0;
/** `struct rusage` as 32-bit words, and the low word of `ru_nvcsw`: how often any thread has fallen asleep. */
const usage = new Int32Array(new ArrayBuffer(144));
const SLEEPS = 32;

/** Enough for a `stat` file up to its state. Sharing it is safe, because each read is parsed at once. */
const statText = new Uint8Array(new ArrayBuffer(48));
const CLOSING_BRACKET = 0x29;
const PAGE_FAULTS_FIELD = 7;
const cpuTime = timespecWords();

/** The engine's threads for compiling and for freeing memory. They only ever work for another thread. */
const ENGINE_HELPER = /^(HelperThread|HeapHelper|JITWorker|JSCWarmUp|mi-scavenger|scavenger)/;

const readText = (path: string): string => undefinedIfThrows(() => readFileSync(path, "latin1")) ?? "";

/** gVisor has a /proc, but its states are not to be trusted. It gives itself away by counting no page faults. */
export const showsThreads = (): boolean =>
  Number(readText("/proc/thread-self/stat").split(") ").at(-1)?.split(" ")[PAGE_FAULTS_FIELD]) > 0;

class Thread {
  readonly id: number;
  name = "";
  isHelper = false;
  wasBusy = false;
  /** Its latest job, with how many writes it had made by then. */
  job: (Work & { writes: string | undefined }) | undefined;
  #cpuNs = NaN;
  /** Its `stat` file is kept open, because opening it costs several times as much as reading it. */
  readonly #stat: number;

  constructor(id: number) {
    this.id = id;
    this.#stat = openSync(`/proc/self/task/${id}/stat`, "r");
  }

  /** Running, waiting for a core, or waiting for a disk. */
  isBusy(): boolean {
    const length = libc().pread(this.#stat, statText, statText.length, 0);
    if (length <= 0) return false;
    // The state follows the name, which is in brackets and can hold some itself.
    const state = fromCharCode(statText[statText.lastIndexOf(CLOSING_BRACKET, length - 1) + 2] as number);
    return state === "R" || state === "D";
  }

  /** Whether it has used the CPU, or has ended, since the last call. */
  hasRun(): boolean {
    const before = this.#cpuNs;
    // By the system call, because libfaketime can fake libc's function.
    const isAlive = libc().syscall(SYSCALLS.clock_gettime, threadClockIdOf(this.id), cpuTime) === 0;
    this.#cpuNs = isAlive ? getField(cpuTime, SEC) * 1e9 + getField(cpuTime, NSEC) : -1;
    return this.#cpuNs !== before;
  }

  /**
   * A thread hands each result over with a write that wakes the event loop. So its count of writes tells one job from
   * the next, even if it never sleeps between them.
   */
  findJob(): Work {
    const writes = /^syscw: \d+/m.exec(readText(`/proc/self/task/${this.id}/io`))?.[0];
    if (!this.job || this.job.writes !== writes) this.job = { isInProcess: true, writes };
    return this.job;
  }

  close(): void {
    closeSync(this.#stat);
  }
}

export class Threads {
  readonly #ownId = Number(undefinedIfThrows(() => readlinkSync("/proc/thread-self").split("/").at(-1)));
  readonly #ownName = readText("/proc/thread-self/comm");
  /** The folder of threads. Its count of links goes up and down with their number. */
  #folder: number | undefined;
  #count = 0;
  /** The helpers come first. One that is found asleep has then already woken whoever was waiting for it. */
  #others: readonly Thread[] = [];
  #sleeps = 0;
  #wasActive = true;

  /**
   * Adds the busy threads to `found`, and says whether another has run since the last call. Threads are read one at a
   * time, so one can hand its work to another that has been read already, and be asleep when its own turn comes.
   */
  poll(found: Work[]): boolean {
    const { length } = found;
    for (const thread of this.#others) {
      // A helper matters only after other work, because a thread can be asleep on a lock that it holds. Leaving the
      // helpers out otherwise saves 2.8 µs each.
      thread.wasBusy = (this.#wasActive || !thread.isHelper) && thread.isBusy();
      if (thread.wasBusy) found.push(thread.findJob());
      // Not at once: a spinning Worker sleeps while its garbage is collected, and must not get new patience each time.
      else if (!this.#wasActive) thread.job = undefined;
    }
    const hasChanged = this.#hasOneRun() || this.#count !== this.#countNow();
    if (hasChanged) this.#list();
    this.#wasActive = hasChanged || found.length > length;
    return hasChanged;
  }

  close(): void {
    if (this.#folder !== undefined) closeSync(this.#folder);
    for (const thread of this.#others) thread.close();
  }

  /** Zero while no descriptor is free. No thread is then known, or waited for. */
  #countNow(): number {
    this.#folder ??= undefinedIfThrows(() => openSync("/proc/self/task", "r"));
    return this.#folder === undefined ? 0 : fstatSync(this.#folder).nlink;
  }

  #hasOneRun(): boolean {
    libc().getrusage(RUSAGE_SELF, usage);
    if (usage[SLEEPS] === this.#sleeps) return false;
    this.#sleeps = usage[SLEEPS] as number;
    // Not the helpers: on Bun 1.4.0 one of them wakes in every turn of the event loop.
    return this.#others.filter((thread) => !thread.isHelper && !thread.wasBusy && thread.hasRun()).length > 0;
  }

  /** Finds the threads that have started or ended. */
  #list(): void {
    this.#count = this.#countNow();
    const ids = undefinedIfThrows(() => readdirSync("/proc/self/task").map(Number));
    if (!ids) return;
    for (const thread of this.#others) if (!ids.includes(thread.id)) thread.close();
    const threads = ids
      .filter((id) => id !== this.#ownId)
      .flatMap((id) => this.#others.find((known) => known.id === id) ?? undefinedIfThrows(() => new Thread(id)) ?? []);
    // A new thread has its parent's name until it has set its own.
    for (const thread of threads.filter(({ name }) => name === "" || name === this.#ownName)) {
      thread.name = readText(`/proc/self/task/${thread.id}/comm`);
      thread.isHelper = ENGINE_HELPER.test(thread.name);
    }
    this.#others = threads.sort((a, b) => Number(b.isHelper) - Number(a.isHelper));
  }
}
