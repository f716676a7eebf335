// Preloaded to select another back end: AS_PLATFORM is the name that Bun has for it.

import { dlopen } from "bun:ffi";

// The stand-in has libSystem's path as its soname, so once it is loaded the dynamic linker answers to that path.
if (process.env.DARWIN_STAND_IN) dlopen(process.env.DARWIN_STAND_IN, { __error: { args: [], returns: "ptr" } });

// Only while the library loads: Bun's own modules and the test helpers still run on Linux.
const real = Object.getOwnPropertyDescriptor(process, "platform");
Object.defineProperty(process, "platform", { value: process.env.AS_PLATFORM, configurable: true });
await import("bun-clock");
Object.defineProperty(process, "platform", real);
