// What a child process is doing.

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

function isAnyThreadBusy(pid: number): boolean {
  return listNumbers(`/proc/${pid}/task`).some((id) => {
    const task = `/proc/${pid}/task/${id}`;
    return isBusy(statFields(task)[0]) || childrenOf(task).some(isAnyThreadBusy);
  });
}

export class Child {
  readonly pid: number;
  /** Whether it and its own children have all been seen asleep since it was last active. */
  isAsleep = false;
  hasEnded = false;
  readonly #mainThread: ThreadStat;

  constructor(pid: number) {
    this.pid = pid;
    this.#mainThread = new ThreadStat(`/proc/${pid}/task/${pid}`);
  }

  get ageMs(): number {
    const uptimeMs = Number.parseFloat(readText("/proc/uptime") ?? "0") * 1000;
    const startMs = Number(statFields(`/proc/${this.pid}`)[START_TIME_FIELD] ?? 0) * MS_PER_START_TICK;
    return Math.max(0, uptimeMs - startMs - MS_PER_START_TICK);
  }

  get hasEverWritten(): boolean {
    return /^wchar: [1-9]/m.test(readText(`/proc/${this.pid}/io`) ?? "");
  }

  get socketInodes(): number[] {
    const folder = `/proc/${this.pid}/fd`;
    return listNumbers(folder).flatMap((fd) => socketInode(readLink(`${folder}/${fd}`)) ?? []);
  }

  /** Looking at all of its threads is slow, so once they are asleep only the main one is watched. */
  isBusy(): boolean {
    const state = this.#mainThread.readState();
    this.hasEnded = state === undefined;
    this.isAsleep = !isBusy(state) && (this.isAsleep || !isAnyThreadBusy(this.pid));
    return !this.isAsleep;
  }

  close(): void {
    this.#mainThread.close();
  }
}
