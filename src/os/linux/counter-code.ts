// The instructions that read the CPU's counter, and the page that they run from.

import { linkSymbols, type Pointer, toArrayBuffer } from "bun:ffi";
import { codeOf } from "../../kernel/errors.js";
import { errnoView, link } from "./libc.js";

// Both are this C function. The ordered read enters at the fence, and the plain read just after it.
//
//   int32_t read(struct { uint64_t start, length, scale, count; } *window) {
//     uint64_t cycles = (window->count = counter()) - window->start;
//     return cycles < window->length ? cycles * window->scale >> 32 : -1;
//   }
//
// The scaling is done here because the next read of the counter waits for this one's result, and the same
// arithmetic in doubles takes as long again as the read itself.

// biome-ignore format: one instruction a line
const X64 = {
  fence: [
    0x0f, 0xae, 0xe8,             // lfence               earlier instructions finish first
  ],
  read: [
    0x0f, 0x31,                   // rdtsc                the counter, in edx:eax
    0x48, 0xc1, 0xe2, 0x20,       // shl  rdx, 32
    0x48, 0x09, 0xd0,             // or   rax, rdx
    0x48, 0x89, 0x47, 0x18,       // mov  [rdi+24], rax   count
    0x48, 0x2b, 0x07,             // sub  rax, [rdi]      start
    0x48, 0x3b, 0x47, 0x08,       // cmp  rax, [rdi+8]    length; unsigned, so a count before start is outside too
    0x73, 0x0a,                   // jae  outside
    0x48, 0x0f, 0xaf, 0x47, 0x10, // imul rax, [rdi+16]   scale
    0x48, 0xc1, 0xe8, 0x20,       // shr  rax, 32
    0xc3,                         // ret
    0x83, 0xc8, 0xff,             // or   eax, -1         outside:
    0xc3,                         // ret
  ],
};

// biome-ignore format: one instruction a line
const ARM64 = {
  fence: [
    0xdf, 0x3f, 0x03, 0xd5, // isb                      earlier instructions finish first
  ],
  read: [
    0x41, 0xe0, 0x3b, 0xd5, // mrs   x1, cntvct_el0     the counter
    0x01, 0x0c, 0x00, 0xf9, // str   x1, [x0, #24]      count
    0x02, 0x0c, 0x40, 0xa9, // ldp   x2, x3, [x0]       start, length
    0x04, 0x08, 0x40, 0xf9, // ldr   x4, [x0, #16]      scale
    0x21, 0x00, 0x02, 0xcb, // sub   x1, x1, x2
    0x24, 0x7c, 0x04, 0x9b, // mul   x4, x1, x4
    0x84, 0xfc, 0x60, 0xd3, // lsr   x4, x4, #32
    0x3f, 0x00, 0x03, 0xeb, // cmp   x1, x3
    0x80, 0x30, 0x9f, 0x5a, // csinv w0, w4, wzr, lo    -1 outside
    0xc0, 0x03, 0x5f, 0xd6, // ret
  ],
};

const PROT_READ_WRITE = 0x1 | 0x2;
const PROT_READ_EXEC = 0x1 | 0x4;
const MAP_PRIVATE_ANONYMOUS = 0x02 | 0x20;
const MAP_FAILED = -1n;

export interface CounterCode {
  readonly plain: (window: Pointer) => number;
  readonly ordered: (window: Pointer) => number;
}

/** Maps a page that is writable first and executable after, never both. A string says why that was refused. */
export function mapCounterCode(): CounterCode | string {
  const { fence, read } = process.arch === "arm64" ? ARM64 : X64;
  const code = [...fence, ...read];
  const errno = errnoView();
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
  if (libc.mprotect(page, code.length, PROT_READ_EXEC) !== 0) {
    const reason = refused("mprotect");
    libc.munmap(page, code.length);
    return reason;
  }
  return linkSymbols({
    ordered: { ptr: page, args: ["ptr"], returns: "i32" },
    plain: { ptr: (page + fence.length) as Pointer, args: ["ptr"], returns: "i32" },
  }).symbols;
}
