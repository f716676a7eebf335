// Reading /proc, where any entry can vanish between two calls.

import { link } from "../../../os/linux/libc.js";
import { closeSync, fromCharCode, openSync, readdirSync, readFileSync, readlinkSync } from "../../bun/built-ins.js";

const { pread } = link({ pread: { args: ["i32", "ptr", "i64", "i64"], returns: "i32" } });

function unlessGone<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export const readText = (path: string, encoding: BufferEncoding = "latin1"): string | undefined =>
  unlessGone(() => readFileSync(path, encoding));
export const readLink = (path: string): string | undefined => unlessGone(() => readlinkSync(path));

export function canOpen(descriptors: number): boolean {
  const opened = [...new Array(descriptors)].flatMap(() => unlessGone(() => openSync("/dev/null", "r")) ?? []);
  for (const fd of opened) closeSync(fd);
  return opened.length === descriptors;
}

export const targetOf = (fd: number): string | undefined => readLink(`/proc/self/fd/${fd}`);
export const INOTIFY = "anon_inode:inotify";

/** The entries of a folder of threads or of descriptors. */
export const listNumbers = (path: string): number[] => unlessGone(() => readdirSync(path).map(Number)) ?? [];

/** Those that were open before the library was loaded, which is how `bun test --watch` follows the source files. */
const BUNS_OWN = listNumbers("/proc/self/fd").filter((fd) => targetOf(fd) === INOTIFY);

/** Whether an inotify descriptor is watching something for the program. Bun keeps one open after its last watcher. */
export const isWatching = (fd: number): boolean =>
  !BUNS_OWN.includes(fd) && (readText(`/proc/self/fdinfo/${fd}`)?.includes("inotify wd:") ?? false);

/** The processes that a thread has started and not yet reaped. `task` is that thread's folder. */
export const childrenOf = (task: string): number[] | undefined =>
  readText(`${task}/children`)?.split(" ").filter(Boolean).map(Number);

/**
 * Running, waiting for a core, or waiting for a disk; or a process that has ended, which its parent is about to hear.
 */
export const isBusy = (state: string | undefined): boolean => state === "R" || state === "D" || state === "Z";

/** The fields of a `stat` file from the state on. The name before them can hold spaces, so it is cut off first. */
export const statFields = (task: string): string[] => readText(`${task}/stat`)?.split(") ").at(-1)?.split(" ") ?? [];

export const START_TIME_FIELD = 19;
const THREAD_COUNT_FIELD = 17;

const SPACE = 0x20;
const CLOSING_BRACKET = 0x29;
const ZERO = 0x30;
/** Enough for a `stat` file up to its thread count. Sharing it is safe, because each read is parsed at once. */
const text = new Uint8Array(new ArrayBuffer(256));

/** A thread's `stat` file. It is kept open, because opening it costs several times as much as reading it. */
export class ThreadStat {
  /** How many threads its process had at the last read. */
  threadCount = 0;
  readonly #fd: number | undefined;

  constructor(task: string) {
    this.#fd = unlessGone(() => openSync(`${task}/stat`, "r"));
  }

  /** The kernel's letter for what the thread is doing, or undefined once it has ended. */
  readState(): string | undefined {
    const length = this.#fd === undefined ? 0 : pread(this.#fd, text, text.length, 0);
    if (length <= 0) return undefined;
    const stateAt = text.lastIndexOf(CLOSING_BRACKET, length - 1) + 2;
    let at = stateAt;
    for (let field = 0; field < THREAD_COUNT_FIELD && at < length; at++) if (text[at] === SPACE) field++;
    this.threadCount = 0;
    for (; at < length && text[at] !== SPACE; at++)
      this.threadCount = this.threadCount * 10 + (text[at] as number) - ZERO;
    return fromCharCode(text[stateAt] as number);
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
  }
}
