// The back end for any platform without a native one, on the runtime's own clocks and timers.

import { kernelError, refusal, timespecFault } from "./errors.js";
import type { Alarm, ClockKey, ClockRef, Kernel, OnWake, Platform } from "./kernel.js";
import { isUtc, LINUX_IDS, TIMER_ABSTIME } from "./names.js";
import { clamp, fromNs, NS_PER_MS, readNs, toNs } from "./timespec.js";

/** No timer here notices a step or a suspend, so a wait on a clock that does looks again this often. */
const RECHECK_NS = 250n * NS_PER_MS;
/** `setTimeout` takes a longer delay for 1 ms. */
const LONGEST_TIMEOUT_NS = (2n ** 31n - 1n) * NS_PER_MS;

const MONOTONIC = { read: () => process.hrtime.bigint(), resolution: 100n };
const WALL = { read: () => BigInt(Date.now()) * NS_PER_MS, resolution: NS_PER_MS };

const SOURCES: Partial<Record<ClockKey, { read(): bigint; resolution: bigint }>> = {
  realtime: WALL,
  realtimeCoarse: WALL,
  monotonic: MONOTONIC,
  monotonicCoarse: MONOTONIC,
  monotonicRaw: MONOTONIC,
  processCpu: {
    read() {
      const { user, system } = process.cpuUsage();
      return BigInt(user + system) * 1000n;
    },
    resolution: 1000n,
  },
};

/** How long to sleep before looking at the clock again. */
export function nextStretch(kernel: Kernel, clock: ClockRef, deadline: bigint): bigint {
  const left = deadline - readNs(kernel, clock);
  const longest = isUtc(clock.kind) || clock.kind === "boottime" ? RECHECK_NS : LONGEST_TIMEOUT_NS;
  return clamp(left, 0n, longest);
}

function timeoutAlarm(kernel: Kernel, clock: ClockRef, onWake: OnWake): Alarm {
  let timer: Timer | undefined;
  let alive = false;
  return {
    arm(deadline) {
      clearTimeout(timer);
      timer = setTimeout(() => onWake(), Math.ceil(Number(nextStretch(kernel, clock, deadline)) / 1e6));
      if (!alive) timer.unref();
    },
    keepAlive(keep) {
      alive = keep;
      if (keep) timer?.ref();
      else timer?.unref();
    },
    close: () => clearTimeout(timer),
  };
}

/** `reason` says why the rest is missing. A native back end passes what it does better as `native`. */
export function createPortable(reason: string, native: Partial<Platform> = {}): Platform {
  const unsupported = (syscall: string, clockName: string): never => {
    throw refusal("ENOTSUP", syscall, clockName, `not available, because ${reason}`);
  };
  const sourceOf = (syscall: string, clock: ClockRef): { read(): bigint; resolution: bigint } => {
    if (clock.kind === "unknown") throw kernelError("EINVAL", syscall, clock);
    return SOURCES[clock.kind as ClockKey] ?? unsupported(syscall, clock.name);
  };
  const neverNotified = new Int32Array(new SharedArrayBuffer(4));

  const platform: Platform = {
    name: "portable",
    frozen: false,
    ids: LINUX_IDS,
    readScratch: () => -1,
    gettime: (clock, out) => void fromNs(sourceOf("clock_gettime", clock).read(), out),
    getres: (clock, out) => void fromNs(sourceOf("clock_getres", clock).resolution, out),
    settime: (clock) => unsupported("clock_settime", clock.name),
    adjtime: (clock) => unsupported("clock_adjtime", clock.name),

    nanosleep(clock, flags, request) {
      const now = readNs(platform, clock);
      if (clock.kind === "threadCpu" || timespecFault(request))
        throw kernelError("EINVAL", "clock_nanosleep", clock, request);
      if (clock.kind === "processCpu") unsupported("clock_nanosleep", clock.name);
      const absolute = (flags & TIMER_ABSTIME) !== 0;
      const steady: ClockRef = { kind: "monotonic", id: platform.ids.monotonic, name: clock.name };
      const judge = !absolute && isUtc(clock.kind) ? steady : clock;
      const deadline = toNs(request) + (absolute ? 0n : judge === clock ? now : readNs(platform, judge));
      while (readNs(platform, judge) < deadline) platform.block(judge, deadline);
    },

    block: (clock, deadline) =>
      void Atomics.wait(neverNotified, 0, 0, Number(nextStretch(platform, clock, deadline)) / 1e6),
    createAlarm: (clock, onWake) => timeoutAlarm(platform, clock, onWake),
    watchSteps: (wallClock) => unsupported("timerfd_create", wallClock.name),
    kindOf: () => "unknown",
    otherClocks: unsupported,
    machine: () => ({ clockSource: null, availableClockSources: [], timeNamespace: null, ptpDevices: [] }),
    takesSystemCall: () => null,
    ...native,
  };
  return platform;
}
