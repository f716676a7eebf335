// What a child process is doing.

import { processClockIdOf } from "../../../os/linux/other-clocks.js";
import { max } from "../../bun/built-ins.js";
import { childRunning } from "../link-names.js";
import { cpuNsOf } from "./cpu-time.js";
import { socketInode } from "./descriptors.js";
import {
  childrenOf,
  isBusy,
  listNumbers,
  readLink,
  readText,
  START_TIME_FIELD,
  statFields,
  ThreadStat,
} from "./proc.js";

/** /proc gives start times in hundredths of a second, whatever the kernel's tick is. */
const MS_PER_START_TICK = 10;

/** A thread that is reaping a child has the state of a sleeping one. Only its `syscall` file says that it runs. */
const isThreadBusy = (task: string): boolean =>
  isBusy(statFields(task)[0]) || readText(`${task}/syscall`) === "running\n";

/** The CPU time of a process and of all below it, added up. NaN if one of their threads is busy. */
function cpuNsIfAsleep(pid: number): number {
  let sum = 0;
  for (const id of listNumbers(`/proc/${pid}/task`)) {
    const task = `/proc/${pid}/task/${id}`;
    if (isThreadBusy(task)) return NaN;
    for (const child of childrenOf(task) ?? []) sum += cpuNsIfAsleep(child);
  }
  return sum + cpuNsOf(processClockIdOf(pid));
}

/**
 * Threads are read one at a time, so one can wake another that has been read already, and be asleep or gone when its
 * own turn comes. Reading them all twice shows that.
 */
function areAllAsleep(pid: number): boolean {
  const before = cpuNsIfAsleep(pid);
  return before >= 0 && cpuNsIfAsleep(pid) === before;
}

export class Child {
  readonly pid: number;
  /** Whether it and its own children have all been seen asleep since it was last active. */
  isAsleep = false;
  hasEnded = false;
  readonly #mainThread: ThreadStat;
  #link: string | undefined;

  constructor(pid: number) {
    this.pid = pid;
    this.#mainThread = new ThreadStat(`/proc/${pid}/task/${pid}`);
  }

  /** By the command that it was first seen with, because a process can change that. */
  get link(): string {
    // It is empty for a moment while a program starts, and once it has ended.
    const command = this.#link ? "" : readText(`/proc/${this.pid}/cmdline`, "utf8");
    if (command) this.#link = childRunning(command.replace(/\0+$/, "").split("\0"));
    return this.#link ?? "a child that is starting or ending";
  }

  get ageMs(): number {
    const uptimeMs = Number(readText("/proc/uptime")?.split(" ")[0] ?? 0) * 1000;
    const startMs = Number(statFields(`/proc/${this.pid}`)[START_TIME_FIELD] ?? 0) * MS_PER_START_TICK;
    return max(0, uptimeMs - startMs - MS_PER_START_TICK);
  }

  get hasEverWritten(): boolean {
    return /^wchar: [1-9]/m.test(readText(`/proc/${this.pid}/io`) ?? "");
  }

  get socketInodes(): number[] {
    const folder = `/proc/${this.pid}/fd`;
    return listNumbers(folder).flatMap((fd) => socketInode(readLink(`${folder}/${fd}`)) ?? []);
  }

  /** Reading all of the child's threads is slow, so once they are asleep only the main one is read. */
  isBusy(): boolean {
    const state = this.#mainThread.readState();
    this.hasEnded = state === undefined;
    this.isAsleep = this.hasEnded || (!isBusy(state) && (this.isAsleep || areAllAsleep(this.pid)));
    return !this.isAsleep;
  }

  close(): void {
    this.#mainThread.close();
  }
}
