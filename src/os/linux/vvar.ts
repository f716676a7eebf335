// Finds where the kernel keeps a coarse clock's reading. That is in `[vvar]`, a few read-only pages of every process,
// which libc's call only copies from. Their layout is private to the kernel, so nothing here assumes any of it.

import { type Pointer, toArrayBuffer } from "bun:ffi";
import type { ClockRef } from "../../kernel/contract.js";
import { errnoOf } from "../../kernel/errors.js";
import { scratch, type TimespecWords, timespecWords } from "../../kernel/timespec.js";
import { errnoView, hasFaketime, link } from "./libc.js";
import { readText } from "./machine.js";
import { SYSCALLS } from "./syscall.js";

/** The smallest that a page can be. A larger one is just looked at in parts. */
const PAGE_BYTES = 4096;
const AT_FDCWD = -100;
const AT_SYSINFO_EHDR = 33;
/** A tick can replace the reading while it is being looked for. */
const TRIES = 4;

const errno = errnoView();
const libc = link({
  syscall: { args: ["i64", "i64", "ptr", "i64"], returns: "i32" },
  clock_gettime: { args: ["i32", "ptr"], returns: "i32" },
  getauxval: { args: ["u64"], returns: "ptr" },
});

/**
 * Touching some pages of `[vvar]` ends the process with SIGBUS. So the kernel is first given the page's last byte,
 * which is unused, as a path. To answer that there is no such file it must have read that byte. This is not libc's
 * `access`, because a preloaded library may wrap that and read the path itself.
 */
function isReadable(page: number): boolean {
  const result = libc.syscall(SYSCALLS.faccessat, AT_FDCWD, (page + PAGE_BYTES - 1) as Pointer, 0);
  const cause = errno[0];
  return result !== 0 && cause === errnoOf("ENOENT");
}

/** The pages, or why there are none. They are looked up afresh each time, because a restore can move them. */
function readablePages(): Int32Array[] | string {
  const maps = readText("/proc/self/maps");
  if (maps === null) return "the kernel's [vvar] page cannot be found, because /proc cannot be read";
  // When CRIU restores a process onto another kernel, it maps that kernel's [vdso] and [vvar] at a new address. Its
  // next dump drops them, and a read of the page would then crash. The process still knows where its first [vdso] was.
  const vdso = /^(\w+)-\w+ r\S+ \w+ \S+ 0 +\[vdso\]$/m.exec(maps)?.[1];
  if (vdso && Number.parseInt(vdso, 16) !== libc.getauxval(AT_SYSINFO_EHDR))
    return "the kernel's [vvar] page has moved, as after a CRIU restore, and could vanish at the next one";
  const [, start = "0", end = "0"] = /^(\w+)-(\w+) r\S+ \w+ \S+ 0 +\[vvar\]$/m.exec(maps) ?? [];
  const pages: Int32Array[] = [];
  for (let page = Number.parseInt(start, 16); page < Number.parseInt(end, 16); page += PAGE_BYTES)
    if (isReadable(page)) pages.push(new Int32Array(toArrayBuffer(page as Pointer, 0, PAGE_BYTES)));
  return pages.length > 0 ? pages : "this process has no [vvar] page that it may read";
}

function findIn(page: Int32Array, reading: TimespecWords): TimespecWords | undefined {
  for (let at = page.indexOf(reading[0]); at >= 0; at = page.indexOf(reading[0], at + 1))
    if (reading.every((word, next) => page[at + next] === word)) return timespecWords(page.buffer, at * 4);
  return undefined;
}

/** A live view of the 16 bytes that hold what libc has just returned for `clock`, or why there are none. */
export function findReading(clock: ClockRef): TimespecWords | string {
  // libfaketime's readings can change between two ticks, which the page would not show.
  if (hasFaketime()) return "libfaketime is loaded, and does not reach the kernel's [vvar] page";
  const pages = readablePages();
  if (typeof pages === "string") return pages;
  for (let tries = 0; tries < TRIES && libc.clock_gettime(clock.id, scratch) === 0; tries++) {
    for (const page of pages) {
      const place = findIn(page, scratch);
      if (place !== undefined) return place;
    }
  }
  return "libc's reading is not in the kernel's [vvar] page, as in a time namespace with an offset, or under gVisor";
}
