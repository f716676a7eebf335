// The CPU's own counter: whether it can be trusted, and a window onto it.

import { ptr } from "bun:ffi";
import type { CounterStatus, CpuCounter, CycleWindow, Platform } from "../../kernel/contract.js";
import { LINUX_IDS, refsFor } from "../../kernel/kinds.js";
import { lazyAcrossReloads } from "../../kernel/lazy.js";
import { type CounterCode, mapCounterCode } from "./counter-code.js";
import { clockSource, cpuFlags } from "./machine.js";

/** Sources that the hypervisor builds on the TSC. The vDSO serves them only while it vouches for that TSC. */
const PARAVIRTUAL = ["kvm-clock", "hyperv_clocksource_tsc_page", "xen"];

/** Why the counter is not sound here, if it is not. The kernel has tested it across cores; we follow its verdict. */
function distrust(platform: Platform): string | undefined {
  const source = clockSource();
  if (source === null) return "the kernel's clock source is unknown, because /sys cannot be read";
  const other = `the kernel keeps time with ${source}, not with the CPU's counter`;
  if (process.arch === "arm64") return source === "arch_sys_counter" ? undefined : other;
  if (process.arch !== "x64") return `bun-clock cannot read the counter on ${process.arch}`;
  if (source !== "tsc" && !PARAVIRTUAL.includes(source)) return other;
  const flags = cpuFlags();
  if (!flags.includes("constant_tsc") || !flags.includes("nonstop_tsc"))
    return "the CPU does not report an invariant TSC";
  const inKernel = source !== "tsc" && platform.takesSystemCall?.(refsFor(LINUX_IDS).monotonicRaw);
  if (inKernel === null) return `Bun before 1.4 cannot tell whether the vDSO serves ${source}`;
  return inKernel ? `${source} is not served from the vDSO, so the hypervisor does not vouch for the TSC` : undefined;
}

const code = lazyAcrossReloads("counter.1", mapCounterCode);

// The fields of the native code's struct, as indexes of their low words.
const START = 0;
const LENGTH = 2;
const SCALE = 4;
const COUNT = 6;
const COUNT_HIGH = 7;

const words = new Uint32Array(new ArrayBuffer(32)) as Uint32Array & { 6: number; 7: number };
// Safe to keep: the buffer is explicit, private to this module and never detached.
const address = ptr(words);

/** Filled in once. To the JIT a property that is added and never replaced is a constant, and a `let` is not. */
const native = {} as CounterCode;
/** Counts are given from here, so that they are exact as doubles at any uptime. */
let firstHighWord: number | undefined;

function store(field: number, value: number, highWordOffset = 0): void {
  const whole = Math.floor(value);
  words[field] = whole;
  words[field + 1] = Math.floor(whole / 2 ** 32) + highWordOffset;
}

const window: CycleWindow = {
  // One call site for each native function lets the JIT call it directly.
  read: () => native.plain(address),
  readOrdered: () => native.ordered(address),

  count() {
    native.ordered(address);
    firstHighWord ??= words[COUNT_HIGH];
    return (words[COUNT_HIGH] - firstHighWord) * 2 ** 32 + words[COUNT];
  },

  open(start, length, nsPerCycle) {
    store(START, start, firstHighWord);
    store(LENGTH, length);
    store(SCALE, nsPerCycle * 2 ** 32);
  },
};

function enable(platform: Platform): CounterStatus {
  const mapped = distrust(platform) ?? code();
  if (typeof mapped === "string") return { usable: false, reason: mapped };
  Object.assign(native, mapped);
  return { usable: true, source: process.arch === "arm64" ? "cntvct" : "tsc" };
}

export function createCpuCounter(platform: Platform): CpuCounter {
  return { window, enable: () => enable(platform) };
}
