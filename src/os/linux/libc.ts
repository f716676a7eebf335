// Finds libc's functions the way a C program would, so that LD_PRELOAD (libfaketime) applies.
// Importing this does nothing yet, so it is safe on any platform.

import { CString, dlopen, type FFIFunction, type Library, linkSymbols, type Pointer, toArrayBuffer } from "bun:ffi";
import { refusal } from "../../kernel/errors.js";
import { lazy } from "../../kernel/lazy.js";

export const O_CLOEXEC = 0o2000000;

const DLSYM = { dlsym: { args: ["ptr", "ptr"], returns: "ptr" } } as const;

const loader = lazy(() => {
  try {
    // This opens no file, because libc is loaded already. musl accepts the same name.
    return dlopen("libc.so.6", DLSYM).symbols;
  } catch {
    // Before version 2.34, glibc had `dlsym` in a library of its own.
    return dlopen("libdl.so.2", DLSYM).symbols;
  }
});
const RTLD_DEFAULT = null;

/** A C string. It is written by hand, because the first use of `Buffer` would add 2 ms to every import. */
export function cString(ascii: string): Uint8Array {
  const bytes = new Uint8Array(ascii.length + 1);
  for (let at = 0; at < ascii.length; at++) bytes[at] = ascii.charCodeAt(at);
  return bytes;
}

/** Looks at which file provides `clock_gettime`, because no symbol marks every version of libfaketime. */
export const hasFaketime = lazy(() => {
  const { dladdr } = link({ dladdr: { args: ["ptr", "ptr"], returns: "i32" } });
  // `Dl_info`, whose first field is the file's name.
  const info = new BigUint64Array(4);
  return (
    dladdr(addressOf("clock_gettime"), info) !== 0 &&
    String(new CString(Number(info[0]) as Pointer)).includes("faketime")
  );
});

export function addressOf(name: string): Pointer {
  const address = loader().dlsym(RTLD_DEFAULT, cString(name)) as Pointer | null;
  if (!address) throw refusal("ENOSYS", "dlsym", name, "this libc does not have the function");
  return address;
}

export function link<const Functions extends Record<string, FFIFunction>>(
  functions: Functions,
): Library<Functions>["symbols"] {
  const located: Record<string, FFIFunction> = {};
  for (const name in functions) located[name] = { ...functions[name], ptr: addressOf(name) };
  return linkSymbols(located as Functions).symbols;
}

/** This thread's errno. A view rather than a call, so that nothing runs between a failure and reading it. */
export const errnoView = lazy(() => {
  const address = link({ __errno_location: { args: [], returns: "ptr" } }).__errno_location() as Pointer;
  return new Int32Array(toArrayBuffer(address, 0, 4)) as Int32Array & { readonly 0: number };
});
