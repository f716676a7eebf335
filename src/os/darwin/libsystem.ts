import { dlopen, type Pointer, toArrayBuffer } from "bun:ffi";

const TAKES_TIMESPEC = { args: ["i32", "ptr"], returns: "i32" } as const;

export const libSystem = dlopen("/usr/lib/libSystem.B.dylib", {
  clock_gettime: TAKES_TIMESPEC,
  clock_getres: TAKES_TIMESPEC,
  clock_settime: TAKES_TIMESPEC,
  nanosleep: { args: ["ptr", "ptr"], returns: "i32" },
  __error: { args: [], returns: "ptr" },
}).symbols;

export const errno = new Int32Array(toArrayBuffer(libSystem.__error() as Pointer, 0, 4)) as Int32Array & {
  readonly 0: number;
};
