// Clocks with negative ids. Such an id is `~n << 3`, where n is a descriptor, pid or thread id, and the three low bits
// say which of those it is.

import type { Stats } from "node:fs";
import type { OtherClocks } from "../../kernel/contract.js";
import { ClockError, codeOf, outOfRange, refusal, undefinedIfThrows } from "../../kernel/errors.js";
import { kernelError } from "../../kernel/explain.js";
import { getBuiltinModule } from "../../kernel/lazy.js";
import { timespecWords } from "../../kernel/timespec.js";
import { link, O_CLOEXEC } from "./libc.js";
import { gettid } from "./syscall.js";

// Not imported, because a bundler would move that import to the start of every program.
const { closeSync, constants, openSync, readlinkSync, statSync } = getBuiltinModule("node:fs");

const DESCRIPTOR = 3;
const THREAD_RUN_TIME = 6;
/** A larger number would lose its top bits in the shift and name some other clock. */
const LARGEST_ENCODABLE = 2 ** 28 - 1;

const libc = link({
  clock_getres: { args: ["i32", "ptr"], returns: "i32" },
  clock_getcpuclockid: { args: ["i32", "ptr"], returns: "i32" },
});

function checkEncodable(name: string, value: number): void {
  if (value > LARGEST_ENCODABLE) throw outOfRange(`${name} must be at most ${LARGEST_ENCODABLE}, got ${value}`);
}

function encode(name: string, value: number, tag: number): number {
  checkEncodable(name, value);
  return (~value << 3) | tag;
}

export const threadClockIdOf = (tid: number): number => encode("tid", tid, THREAD_RUN_TIME);

function exists(id: number): boolean {
  return libc.clock_getres(id, timespecWords()) === 0;
}

function notAClock(path: string, what: string): ClockError {
  return refusal("EINVAL", "open", path, `this is ${what}, not a clock; clock devices look like /dev/ptp0`);
}

/** The kind of a character device, such as `ptp`. Undefined where /sys does not say. */
function subsystemOf({ rdev }: Stats): string | undefined {
  const major = (rdev >>> 8) & 0xfff;
  const minor = (rdev & 0xff) | ((rdev >>> 12) & 0xfff00);
  return undefinedIfThrows(() => readlinkSync(`/sys/dev/char/${major}:${minor}/subsystem`).split("/").at(-1));
}

/** Checks first, because opening the wrong thing has effects: it wakes a FIFO's writer, or starts a watchdog. */
function checkLooksLikeClock(path: string): void {
  const stats = statSync(path);
  if (stats.isFile()) throw notAClock(path, "a regular file");
  if (stats.isDirectory()) throw notAClock(path, "a directory");
  if (stats.isFIFO()) throw notAClock(path, "a FIFO");
  if (stats.isSocket()) throw notAClock(path, "a socket");
  if (stats.isBlockDevice() || (subsystemOf(stats) ?? "ptp") !== "ptp")
    throw notAClock(path, "a device of another kind");
}

const OPEN_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: "no such file; `bun-clock doctor` lists this machine's clock devices",
  EACCES: "permission denied; run as a user who may open the device",
};

function open(path: string, write: boolean): number {
  try {
    checkLooksLikeClock(path);
    const { O_RDWR, O_RDONLY, O_NONBLOCK, O_NOCTTY } = constants;
    return openSync(path, (write ? O_RDWR : O_RDONLY) | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
  } catch (error) {
    const { code, errno, message } = error as NodeJS.ErrnoException;
    if (error instanceof ClockError || code === undefined || errno === undefined) throw error;
    throw new ClockError(OPEN_FAILURES[code] ?? message, { code, errno, syscall: "open", clock: path });
  }
}

export const linuxOtherClocks: OtherClocks = {
  openDevice(path, write) {
    const fd = open(path, write);
    const id = linuxOtherClocks.fdToClockId(fd);
    if (exists(id)) return { id, close: () => closeSync(fd) };
    closeSync(fd);
    throw notAClock(path, "a device of another kind");
  },

  fdToClockId: (fd) => encode("fd", fd, DESCRIPTOR),
  clockIdToFd: (id) => (id < 0 && (id & 7) === DESCRIPTOR ? ~(id >> 3) : undefined),

  processClockId(pid) {
    checkEncodable("pid", pid);
    const id = new Int32Array(1) as Int32Array & { 0: number };
    const cause = libc.clock_getcpuclockid(pid, id);
    if (cause === 0) return id[0];
    // For a missing process the kernel says EINVAL. glibc turns that into ESRCH, but old musl does not.
    throw kernelError(codeOf(cause) === "EINVAL" ? "ESRCH" : cause, "clock_getcpuclockid", {
      kind: "otherCpu",
      id: 0,
      name: `process ${pid}`,
    });
  },

  threadClockId(tid) {
    const id = threadClockIdOf(tid);
    if (exists(id)) return id;
    throw refusal("ESRCH", "clock_getres", `thread ${tid}`, "this process has no such thread; it may have exited");
  },

  threadId: gettid,
};
