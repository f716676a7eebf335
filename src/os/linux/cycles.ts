// The CPU's own counter, read by a few instructions of our own.

import { linkSymbols, type Pointer, ptr, toArrayBuffer } from "bun:ffi";
import { codeOf } from "../errors.js";
import type { CycleCounter, Platform } from "../kernel.js";
import { lazyAcrossReloads } from "../lazy.js";
import { LINUX_IDS, refsFor } from "../names.js";
import { errno, link } from "./libc.js";
import { clockSource, cpuFlags, takesSystemCall } from "./machine.js";

// Each is `double read(const int64_t *origin)`. Subtracting in 64 bits first keeps the double exact at any uptime.
// The ordered read enters at the fence and the plain read just after it.
// biome-ignore format: one instruction a line
const X64 = {
  source: "tsc",
  fence: [
    0x0f, 0xae, 0xe8,             // lfence               earlier instructions finish first
  ],
  read: [
    0x0f, 0x31,                   // rdtsc                the counter, in edx:eax
    0x48, 0xc1, 0xe2, 0x20,       // shl      rdx, 32
    0x48, 0x09, 0xd0,             // or       rax, rdx
    0x48, 0x2b, 0x07,             // sub      rax, [rdi]  minus the origin
    0x0f, 0x57, 0xc0,             // xorps    xmm0, xmm0  so as not to wait for its old value
    0xf2, 0x48, 0x0f, 0x2a, 0xc0, // cvtsi2sd xmm0, rax
    0xc3,                         // ret
  ],
} as const;

// biome-ignore format: one instruction a line
const ARM64 = {
  source: "cntvct",
  fence: [
    0xdf, 0x3f, 0x03, 0xd5, // isb                    earlier instructions finish first
  ],
  read: [
    0x41, 0xe0, 0x3b, 0xd5, // mrs   x1, cntvct_el0   the counter
    0x00, 0x00, 0x40, 0xf9, // ldr   x0, [x0]
    0x20, 0x00, 0x00, 0xcb, // sub   x0, x1, x0       minus the origin
    0x00, 0x00, 0x62, 0x9e, // scvtf d0, x0
    0xc0, 0x03, 0x5f, 0xd6, // ret
  ],
} as const;

const PROT_READ_WRITE = 0x1 | 0x2;
const PROT_READ_EXEC = 0x1 | 0x4;
const MAP_PRIVATE_ANONYMOUS = 0x02 | 0x20;
const MAP_FAILED = -1n;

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
  if (source !== "tsc" && takesSystemCall(platform, refsFor(LINUX_IDS).monotonicRaw)) {
    return `${source} is not served from the vDSO, so the hypervisor does not vouch for the TSC`;
  }
  return undefined;
}

/** Copies code into a page of its own, which is writable first and executable after, never both. */
function mapCode(code: readonly number[]): number | string {
  const libc = link({
    mmap: { args: ["ptr", "u64", "i32", "i32", "i32", "i64"], returns: "i64" },
    mprotect: { args: ["ptr", "u64", "i32"], returns: "i32" },
    munmap: { args: ["ptr", "u64"], returns: "i32" },
  });
  const refused = (call: string): string => `executable memory was refused (${call}: ${codeOf(errno[0])})`;
  const address = libc.mmap(null, code.length, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
  if (address === MAP_FAILED) return refused("mmap");
  const page = Number(address) as Pointer;
  new Uint8Array(toArrayBuffer(page, 0, code.length)).set(code);
  // On arm64 the kernel brings the instruction cache up to date when a page becomes executable.
  if (libc.mprotect(page, code.length, PROT_READ_EXEC) === 0) return page;
  const reason = refused("mprotect");
  libc.munmap(page, code.length);
  return reason;
}

const load = lazyAcrossReloads("cycles.1", (): (CycleCounter & { origin: BigInt64Array }) | string => {
  const { source, fence, read } = process.arch === "arm64" ? ARM64 : X64;
  const page = mapCode([...fence, ...read]);
  if (typeof page === "string") return page;
  const { ordered, plain } = linkSymbols({
    ordered: { ptr: page as Pointer, args: ["ptr"], returns: "f64" },
    plain: { ptr: (page + fence.length) as Pointer, args: ["ptr"], returns: "f64" },
  }).symbols;
  const origin = new BigInt64Array(new ArrayBuffer(8));
  const address = ptr(origin);
  origin[0] = BigInt(ordered(address));
  // `origin` rides along so that its memory lives as long as the address. One call site for each native
  // function lets the JIT call it directly.
  return { source, origin, read: () => plain(address), readOrdered: () => ordered(address) };
});

export function cycleCounter(platform: Platform): CycleCounter | string {
  return distrust(platform) ?? load();
}
