// The instructions that read the CPU's counter, and the page that they run from.

import { linkSymbols, type Pointer, toArrayBuffer } from "bun:ffi";
import type { CycleWindow } from "../../kernel/contract.js";
import { codeOf } from "../../kernel/errors.js";
import { addressOf, errnoView, link } from "./libc.js";

// In both listings `read` is this C function, and `ordered` calls it between two fences. Without the second fence the
// code being timed overlaps the read that starts its span, and 50 ns of work reads as 40.
// `scale` is the nanoseconds of one cycle, times 2^32.
//
//   struct window {
//     uint64_t start, length, scale, count, firstNsec, lastNsec, secondNs, lastNs, sec;
//     struct timespec *out;
//     uint64_t msEnd;
//   };
//
//   int32_t read(struct window *window) {
//     uint64_t cycles = (window->count = counter()) - window->start;
//     if (cycles >= window->length) return -1;
//     uint64_t nsec = window->firstNsec + (cycles * window->scale >> 32);
//     if (nsec < window->lastNsec) return -1;
//     window->lastNs = window->secondNs + nsec;
//     *window->out = (struct timespec){ window->sec, nsec };
//     return window->lastNsec = nsec;
//   }
//
// The arithmetic is native because in JavaScript it takes as long as the read itself. `lastNs` is the whole reading,
// from which a bigint is made in one step.
//
// `isInFirstMs` serves `wholeMs()`, and works out no time. While the CPU core is shared, each instruction around the
// read shows in its cost. Comparing with the last count notices a counter that has jumped back.
//
//   int32_t isInFirstMs(struct window *window) {
//     uint64_t last = window->count, count = window->count = counter();
//     return count >= last && count < window->msEnd;
//   }

// biome-ignore format: one instruction a line
const X64 = {
  ordered: [
    0x0f, 0xae, 0xe8,             // lfence               earlier instructions finish first
    0xe8, 0x04, 0x00, 0x00, 0x00, // call read
    0x0f, 0xae, 0xe8,             // lfence               later ones do not start yet
    0xc3,                         // ret
  ],
  read: [
    0x0f, 0x31,                   // rdtsc                the counter, in edx:eax
    0x48, 0xc1, 0xe2, 0x20,       // shl  rdx, 32
    0x48, 0x09, 0xd0,             // or   rax, rdx
    0x48, 0x89, 0x47, 0x18,       // mov  [rdi+24], rax   count
    0x48, 0x2b, 0x07,             // sub  rax, [rdi]      start
    0x48, 0x3b, 0x47, 0x08,       // cmp  rax, [rdi+8]    length; unsigned, so a count before start is outside too
    0x73, 0x32,                   // jae  outside
    0x48, 0x0f, 0xaf, 0x47, 0x10, // imul rax, [rdi+16]   scale
    0x48, 0xc1, 0xe8, 0x20,       // shr  rax, 32
    0x48, 0x03, 0x47, 0x20,       // add  rax, [rdi+32]   firstNsec
    0x48, 0x3b, 0x47, 0x28,       // cmp  rax, [rdi+40]   lastNsec
    0x72, 0x1f,                   // jb   outside
    0x48, 0x89, 0x47, 0x28,       // mov  [rdi+40], rax
    0x48, 0x8b, 0x57, 0x30,       // mov  rdx, [rdi+48]   secondNs
    0x48, 0x01, 0xc2,             // add  rdx, rax
    0x48, 0x89, 0x57, 0x38,       // mov  [rdi+56], rdx   lastNs
    0x48, 0x8b, 0x57, 0x40,       // mov  rdx, [rdi+64]   sec
    0x48, 0x8b, 0x4f, 0x48,       // mov  rcx, [rdi+72]   out
    0x48, 0x89, 0x11,             // mov  [rcx], rdx
    0x48, 0x89, 0x41, 0x08,       // mov  [rcx+8], rax
    0xc3,                         // ret
    0x83, 0xc8, 0xff,             // or   eax, -1         outside:
    0xc3,                         // ret
  ],
  isInFirstMs: [
    0x0f, 0x31,                   // rdtsc
    0x48, 0xc1, 0xe2, 0x20,       // shl  rdx, 32
    0x48, 0x09, 0xc2,             // or   rdx, rax
    0x31, 0xc0,                   // xor  eax, eax
    0x48, 0x3b, 0x57, 0x18,       // cmp  rdx, [rdi+24]   count
    0x48, 0x89, 0x57, 0x18,       // mov  [rdi+24], rdx
    0x72, 0x07,                   // jb   done
    0x48, 0x3b, 0x57, 0x50,       // cmp  rdx, [rdi+80]   msEnd
    0x0f, 0x92, 0xc0,             // setb al
    0xc3,                         // ret                  done:
  ],
};

// biome-ignore format: one instruction a line
const ARM64 = {
  ordered: [
    0xdf, 0x3f, 0x03, 0xd5, // isb                      earlier instructions finish first
    0xe9, 0x03, 0x1e, 0xaa, // mov  x9, x30
    0x03, 0x00, 0x00, 0x94, // bl   read
    0xdf, 0x3f, 0x03, 0xd5, // isb                      later ones do not start yet
    0x20, 0x01, 0x5f, 0xd6, // ret  x9
  ],
  read: [
    0x41, 0xe0, 0x3b, 0xd5, // mrs  x1, cntvct_el0      the counter
    0x01, 0x0c, 0x00, 0xf9, // str  x1, [x0, #24]       count
    0x02, 0x0c, 0x40, 0xa9, // ldp  x2, x3, [x0]        start, length
    0x21, 0x00, 0x02, 0xcb, // sub  x1, x1, x2
    0x3f, 0x00, 0x03, 0xeb, // cmp  x1, x3
    0xe2, 0x01, 0x00, 0x54, // b.hs outside
    0x02, 0x08, 0x40, 0xf9, // ldr  x2, [x0, #16]       scale
    0x21, 0x7c, 0x02, 0x9b, // mul  x1, x1, x2
    0x02, 0x0c, 0x42, 0xa9, // ldp  x2, x3, [x0, #32]   firstNsec, lastNsec
    0x41, 0x80, 0x41, 0x8b, // add  x1, x2, x1, lsr #32
    0x3f, 0x00, 0x03, 0xeb, // cmp  x1, x3
    0x23, 0x01, 0x00, 0x54, // b.lo outside
    0x01, 0x14, 0x00, 0xf9, // str  x1, [x0, #40]
    0x02, 0x18, 0x40, 0xf9, // ldr  x2, [x0, #48]       secondNs
    0x42, 0x00, 0x01, 0x8b, // add  x2, x2, x1
    0x02, 0x1c, 0x00, 0xf9, // str  x2, [x0, #56]       lastNs
    0x02, 0x0c, 0x44, 0xa9, // ldp  x2, x3, [x0, #64]   sec, out
    0x62, 0x04, 0x00, 0xa9, // stp  x2, x1, [x3]
    0xe0, 0x03, 0x01, 0x2a, // mov  w0, w1
    0xc0, 0x03, 0x5f, 0xd6, // ret
    0x00, 0x00, 0x80, 0x12, // mov  w0, #-1             outside:
    0xc0, 0x03, 0x5f, 0xd6, // ret
  ],
  isInFirstMs: [
    0x41, 0xe0, 0x3b, 0xd5, // mrs  x1, cntvct_el0
    0x02, 0x0c, 0x40, 0xf9, // ldr  x2, [x0, #24]       count
    0x03, 0x28, 0x40, 0xf9, // ldr  x3, [x0, #80]       msEnd
    0x01, 0x0c, 0x00, 0xf9, // str  x1, [x0, #24]
    0x3f, 0x00, 0x02, 0xeb, // cmp  x1, x2
    0x22, 0x20, 0x43, 0xfa, // ccmp x1, x3, #2, hs      a count below the last one counts as not below msEnd
    0xe0, 0x27, 0x9f, 0x1a, // cset w0, lo
    0xc0, 0x03, 0x5f, 0xd6, // ret
  ],
};

/** Installed copies share these functions. If the code or its struct changes, so must their key in cycles.ts. */
export type CounterCode = Pick<CycleWindow, "read" | "readOrdered" | "isInFirstMs">;

const PROT_READ_WRITE = 0x1 | 0x2;
const PROT_READ_EXEC = 0x1 | 0x4;
const MAP_PRIVATE_ANONYMOUS = 0x02 | 0x20;
const MAP_FAILED = -1n;

/**
 * Puts the code in a page that is writable first and executable after, never both. If refused, it returns why. The
 * page lasts only as long as the returned object, so keep that for as long as any of its functions.
 */
export function mapCounterCode(): CounterCode | string {
  const { ordered, read, isInFirstMs } = process.arch === "arm64" ? ARM64 : X64;
  const code = [...ordered, ...read, ...isInFirstMs];
  const errno = errnoView();
  const libc = link({
    mmap: { args: ["ptr", "u64", "i32", "i32", "i32", "i64"], returns: "i64" },
    mprotect: { args: ["ptr", "u64", "i32"], returns: "i32" },
  });
  const refused = (call: string): string => `executable memory was refused (${call}: ${codeOf(errno[0])})`;
  const address = libc.mmap(null, code.length, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
  if (address === MAP_FAILED) return refused("mmap");
  const page = Number(address) as Pointer;
  // Freeing this buffer calls `munmap(page, length)`, so a Worker that ends leaves no page behind.
  const owner = Reflect.apply(toArrayBuffer, undefined, [page, 0, code.length, code.length, addressOf("munmap")]);
  new Uint8Array(owner).set(code);
  // On arm64 the kernel brings the instruction cache up to date when a page becomes executable.
  if (libc.mprotect(page, code.length, PROT_READ_EXEC) !== 0) return refused("mprotect");
  const { symbols } = linkSymbols({
    readOrdered: { ptr: page, args: ["ptr"], returns: "i32" },
    read: { ptr: (page + ordered.length) as Pointer, args: ["ptr"], returns: "i32" },
    isInFirstMs: { ptr: (page + ordered.length + read.length) as Pointer, args: ["ptr"], returns: "i32" },
  });
  return { ...symbols, owner } as unknown as CounterCode;
}
