// Finds libc's functions the way a C program would, so that LD_PRELOAD (libfaketime) applies.

import { dlopen, type FFIFunction, type Library, linkSymbols, type Pointer, toArrayBuffer } from "bun:ffi";

// Old glibc keeps dlsym in libdl; new glibc and musl both answer to that name with libc itself.
const { dlsym } = dlopen("libdl.so.2", { dlsym: { args: ["ptr", "ptr"], returns: "ptr" } }).symbols;
const RTLD_DEFAULT = null;

export function cString(text: string): Uint8Array {
  return new TextEncoder().encode(`${text}\0`);
}

export function addressOf(name: string): Pointer {
  const address = dlsym(RTLD_DEFAULT, cString(name));
  if (!address) throw new Error(`libc has no ${name}`);
  return address as Pointer;
}

export function link<const Functions extends Record<string, FFIFunction>>(
  functions: Functions,
): Library<Functions>["symbols"] {
  const located = Object.entries(functions).map(([name, signature]) => [name, { ...signature, ptr: addressOf(name) }]);
  return linkSymbols(Object.fromEntries(located) as Functions).symbols;
}

const errnoAddress = link({ __errno_location: { args: [], returns: "ptr" } }).__errno_location() as Pointer;

/** This thread's errno. A view rather than a call, so that nothing runs between a failure and reading it. */
export const errno = new Int32Array(toArrayBuffer(errnoAddress, 0, 4)) as Int32Array & { readonly 0: number };
