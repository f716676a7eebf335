// The CPU's own counter: whether it can be trusted, and the struct through which native code reads it.

import { ptr } from "bun:ffi";
import type { CpuCounter, CycleWindow } from "../../kernel/contract.js";
import { ClockError } from "../../kernel/errors.js";
import { LINUX_IDS, refsFor } from "../../kernel/kinds.js";
import { lazy, threadWide } from "../../kernel/lazy.js";
import { packedNs, packNs } from "../../kernel/nanoseconds.js";
import { scratch } from "../../kernel/timespec.js";
import { type CounterCode, mapCounterCode } from "./counter-code.js";
import { hasFaketime } from "./libc.js";
import { clockSource, cpuFlags } from "./machine.js";
import { takesSystemCall } from "./syscall.js";

/** Clock sources that a hypervisor builds on the TSC. The vDSO serves them only while that TSC is stable. */
const PARAVIRTUAL = ["kvm-clock", "hyperv_clocksource_tsc_page", "xen"];
const kernelSource = lazy(clockSource);

/** Why the counter cannot be trusted here, or undefined if it can. The kernel has tested it, so we go by its choice. */
function distrust(): string | undefined {
  if (hasFaketime()) return "libfaketime is loaded, and does not reach the CPU's counter";
  const source = kernelSource();
  if (source === null) return "the kernel's clock source is unknown, because /sys cannot be read";
  if (process.arch !== "x64" && process.arch !== "arm64") return `bun-clock cannot read the counter on ${process.arch}`;
  const onCounter = process.arch === "arm64" ? ["arch_sys_counter"] : ["tsc", ...PARAVIRTUAL];
  if (!onCounter.includes(source)) return `the kernel keeps time with ${source}, not with the CPU's counter`;
  if (process.arch === "x64") {
    const flags = cpuFlags();
    if (!flags) return "the CPU's flags are unknown, because /proc/cpuinfo cannot be read";
    if (!flags.includes("constant_tsc") || !flags.includes("nonstop_tsc"))
      return "the CPU does not report an invariant TSC";
  }
  // Only the name `tsc` is proof enough. With the others the kernel may distrust the counter, as on an arm64 CPU with
  // known faults, and then it keeps the name but turns the vDSO off.
  const inKernel = source !== "tsc" && takesSystemCall(refsFor(LINUX_IDS).monotonicRaw);
  if (inKernel === null) return `Bun before 1.4 cannot tell whether the vDSO serves ${source}`;
  return inKernel ? `${source} is not served from the vDSO, so the kernel does not vouch for the counter` : undefined;
}

/** The native functions, or why the plain clocks must serve instead. */
function codeOrReason(): CounterCode | string {
  try {
    return distrust() ?? threadWide("counter.4", mapCounterCode);
  } catch (error) {
    // Such as a lack of descriptors to read /sys with. The plain clocks need none.
    if (error instanceof ClockError) return error.message;
    throw error;
  }
}

// The 64-bit fields of `struct window` in counter-code.ts, each as the index of its low 32-bit word.
const START = 0;
const LENGTH = 2;
const SCALE = 4;
const COUNT = 6;
const COUNT_HIGH = 7;
const FIRST_NSEC = 8;
const LAST_NSEC = 10;
const SECOND_NS = 12;
const LAST_NS = 14;
const SECOND = 16;
const OUT = 18;
const MS_END = 20;

function createWindow(native: CounterCode): CycleWindow {
  const buffer = new ArrayBuffer(88);
  const words = new Uint32Array(buffer) as Uint32Array &
    Record<typeof COUNT | typeof COUNT_HIGH | typeof LAST_NSEC, number>;
  const secondNs = new BigInt64Array(buffer, SECOND_NS * 4, 1);
  // Safe to keep: the buffer is explicit, never detached, and lives as long as the window does.
  const address = ptr(words);
  /** Subtracted from the high word of every count, which keeps counts small enough for a double at any uptime. */
  let firstHighWord: number | undefined;

  function store(field: number, value: number, highWordOffset = 0): void {
    const whole = Math.floor(value);
    words[field] = whole;
    words[field + 1] = Math.floor(whole / 2 ** 32) + highWordOffset;
  }

  store(OUT, ptr(scratch));

  return {
    address,
    ...native,
    lastNs: new DataView(buffer, LAST_NS * 4, 8),
    lastNsec: () => words[LAST_NSEC],

    close() {
      store(LENGTH, 0);
      store(MS_END, 0);
    },

    count() {
      native.readOrdered(address);
      firstHighWord ??= words[COUNT_HIGH];
      return (words[COUNT_HIGH] - firstHighWord) * 2 ** 32 + words[COUNT];
    },

    open(start, length, nsPerCycle, sec, nsec, leastNsec) {
      store(START, start, firstHighWord);
      store(LENGTH, length);
      store(SCALE, nsPerCycle * 2 ** 32);
      store(FIRST_NSEC, nsec);
      store(LAST_NSEC, leastNsec);
      store(SECOND, sec);
      const nextMsNsec = leastNsec - (leastNsec % 1e6) + 1e6;
      store(MS_END, start + Math.floor(Math.min(length, (nextMsNsec - nsec) / nsPerCycle)), firstHighWord);
      packNs(sec, 0);
      secondNs.set(packedNs);
    },
  };
}

export function createCpuCounter(): CpuCounter {
  let native: CounterCode;
  return {
    enable() {
      const mapped = codeOrReason();
      if (typeof mapped === "string") return { usable: false, reason: mapped };
      native = mapped;
      return { usable: true, source: process.arch === "arm64" ? "cntvct" : "tsc" };
    },
    isClockSource: () => !PARAVIRTUAL.includes(kernelSource() as string),
    createWindow: () => createWindow(native),
  };
}
