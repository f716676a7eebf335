// System calls made by number: gettid has no wrapper in old glibc, and clock_gettime's wrapper avoids the kernel.

import { lazy } from "../lazy.js";
import { link } from "./libc.js";

const NUMBERS = process.arch === "arm64" ? { gettid: 178, clock_gettime: 113 } : { gettid: 186, clock_gettime: 228 };

const libc = lazy(() => link({ syscall: { args: ["i32", "i32", "ptr"], returns: "i32" } }));

export function gettid(): number {
  return libc().syscall(NUMBERS.gettid, 0, null);
}

export function gettimeInKernel(id: number, out: Int32Array): number {
  return libc().syscall(NUMBERS.clock_gettime, id, out);
}
