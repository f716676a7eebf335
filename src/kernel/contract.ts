// What the rest of the library knows of an operating system. Types only.

import type { TimespecWords } from "./timespec.js";
import type { Timex, TimexResult } from "./timex.js";

/** The named clocks, by meaning. Their numbers differ between platforms. */
export type ClockKey =
  | "realtime"
  | "realtimeCoarse"
  | "realtimeAlarm"
  | "tai"
  | "monotonic"
  | "monotonicCoarse"
  | "monotonicRaw"
  | "boottime"
  | "boottimeAlarm"
  | "processCpu"
  | "threadCpu";

/** Which clock a call is about. */
export interface ClockRef {
  readonly kind: ClockKey | "device" | "otherCpu" | "unknown";
  readonly id: number;
  readonly name: string;
  /** Reads the clock by a system call, so that a preloaded library such as libfaketime cannot answer. */
  readonly readDirectly?: (out: TimespecWords) => void;
}

/** Something on the event loop that calls back until it is closed. */
export interface Watch {
  /** Whether it keeps the process alive. It does not at first. */
  keepAlive(alive: boolean): void;
  close(): void;
}

/** A one-shot timer that can be set again. It may wake early: its owner reads the clock and decides. */
export interface Alarm extends Watch {
  /**
   * Replaces the deadline. One that has passed wakes it soon, but never from inside this call. Call `keepAlive` after
   * it, because `arm` can switch from the runtime's timers to a timerfd, which starts out unreferenced.
   */
  arm(deadline: bigint): void;
}

/** What an alarm or watch calls. It passes an error if it has stopped working. */
export type OnWake = (error?: unknown) => void;

/** What each back end's `clocks.ts` gives. */
export type Clocks = Pick<Platform, "ids" | "read" | "scratchHandle" | "gettime" | "getres" | "settime" | "adjtime">;

/** What each back end's `waits.ts` gives. */
export type Waits = Pick<Kernel, "nanosleep" | "block" | "createAlarm" | "watchSteps" | "moving" | "wallClockSlew">;

/** The calls that fake time replaces. Each throws `ClockError` when it fails. */
export interface Kernel {
  /** True where time stands still between calls, so that a busy-wait would never end. */
  readonly frozen: boolean;
  /** Ends the sentence "not available, because", where an optional member or a clock is missing. */
  readonly whyMissing?: string;
  gettime(clock: ClockRef, out: TimespecWords): void;
  getres(clock: ClockRef, out: TimespecWords): void;
  settime?(clock: ClockRef, time: TimespecWords): void;
  adjtime?(clock: ClockRef, request: Timex): TimexResult;
  nanosleep(clock: ClockRef, flags: number, request: TimespecWords, remain: TimespecWords | null): void;
  /** Blocks until about `deadline`. It may return early: the caller reads the clock and decides. */
  block(clock: ClockRef, deadline: bigint): void;
  createAlarm(clock: ClockRef, onWake: OnWake): Alarm;
  /** The clock to measure a duration on: this one, unless libfaketime has frozen it and a wait would never end. */
  moving?(clock: ClockRef): ClockRef;
  /** Wakes whenever the wall clock may have been stepped. Returns undefined if the system cannot report steps. */
  watchSteps?(wallClock: ClockRef, onWake: OnWake): Watch | undefined;
  /** By what share the wall clock is being run fast now. Only Windows has it, where that can be as much as a half. */
  wallClockSlew?(): number;
  /** True for a coarse clock that no tick moves, so that there is no bound on how far it lags. */
  hasUnboundedLag?(clock: ClockRef): boolean;
}

/** A kernel that stands in for the real one. */
export interface FakeKernel extends Kernel {
  /** What a named clock read when the fake began, in nanoseconds. */
  origin(clock: ClockRef): bigint;
  /** For a fake that leaves some clocks as they are: the fake that keeps this one, or undefined if it is real. */
  fakeFor?(clock: ClockRef): FakeKernel | undefined;
}

/** The fake that has taken over the named clocks. It may be another installed copy's. */
export interface InstalledFake extends FakeKernel {
  /** Where in the user's code it was made. */
  readonly madeAt: string;
  restore(): void;
  /** Restores real time if this fake was left installed by an earlier test file. */
  expire(): void;
}

/** Clocks that are not named: devices, and the CPU time of other processes and threads. */
export interface OtherClocks {
  openDevice(path: string, write: boolean): { readonly id: number; close(): void };
  fdToClockId(fd: number): number;
  /** Undefined when the id is not a descriptor's. */
  clockIdToFd(id: number): number | undefined;
  processClockId(pid: number): number;
  threadClockId(tid: number): number;
  threadId(): number;
}

/** Whether the CPU's own counter can be trusted and read. */
export type CounterStatus = { usable: true; source: "tsc" | "cntvct" } | { usable: false; reason: string };

/** A range of the counter's values that native code may turn into a clock's time. It is closed at first. */
export interface CycleWindow {
  /** What to pass to the three native functions below. */
  readonly address: number;
  /** Fills the scratch timespec and returns its `nsec`. Returns -1 outside the window, or below its last reading. */
  readonly read: (address: number) => number;
  /** The same, but no other instruction overlaps it. */
  readonly readOrdered: (address: number) => number;
  /** 1 while the window is open and still in the millisecond of its `leastNsec`. Otherwise 0: then close it. */
  readonly isInFirstMs: (address: number) => number;
  /** The last reading, as 64 bits of nanoseconds. */
  readonly lastNs: DataView;
  /** The last reading's nanosecond of the second. */
  lastNsec(): number;
  close(): void;
  /** The counter's value, from an arbitrary origin. The window must be closed. */
  count(): number;
  /** Opens it for `length` cycles from the count `start`, at the time `sec`, `nsec`. No read is below `leastNsec`. */
  open(start: number, length: number, nsPerCycle: number, sec: number, nsec: number, leastNsec: number): void;
}

/** The CPU's own counter. */
export interface CpuCounter {
  /** Call this once, and make windows only if it says that the counter is usable. */
  enable(): CounterStatus;
  /** False where a hypervisor stands between the counter and the kernel's clocks, and can move one without the other. */
  isClockSource(): boolean;
  createWindow(): CycleWindow;
}

/** What the machine says of its clocks. Null where it does not say. */
export interface MachineFacts {
  clockSource: string | null;
  availableClockSources: string[];
  timeNamespace: { monotonicNs: bigint; boottimeNs: bigint } | null;
  ptpDevices: { path: string; name: string | null }[];
}

/** The address of the scratch timespec. Only a back end may make one. */
type ScratchHandle = number & { __pointer__: null };

/** A real operating system. */
export interface Platform extends Kernel {
  readonly name: "linux" | "darwin" | "windows" | "portable";
  readonly ids: Readonly<Record<ClockKey, number>>;
  /**
   * The hot path: libc's own function where there is one, because a wrapper would cost a level of inlining. It fills
   * a timespec and returns 0. On any other result, `gettime` is asked instead and says what is wrong.
   */
  readonly read: (id: number, out: TimespecWords | ScratchHandle) => number;
  /** What to pass to `read` to have it fill the scratch timespec. An address is cheaper to pass than an array. */
  readonly scratchHandle: TimespecWords | ScratchHandle;
  /** Loads and binds what waits need, so that the first of them is on time. */
  prepareWaits?(): void;
  /** These four load their code on first use. */
  otherClocks?(): OtherClocks;
  cpuCounter?(): CpuCounter;
  /** A live view of the memory in which the kernel seems to keep a coarse clock's reading, or why there is none. */
  findReading?(clock: ClockRef): TimespecWords | string;
  machine?(): MachineFacts;
  /** Whether a read enters the kernel; null where that cannot be told. */
  takesSystemCall?(clock: ClockRef): boolean | null;
}
