// Readings and header values from C, in this very thread, by a path that shares nothing with the library.

import { dlopen } from "bun:ffi";
import { existsSync } from "node:fs";
import { compileLibrary } from "./c.ts";

// The guest has no compiler, and gets it built.
const IN_GUEST = "/built/witness";
let symbols = null;

function witness() {
  const byName = { args: ["ptr"], returns: "i64" };
  symbols ??= dlopen(existsSync(IN_GUEST) ? IN_GUEST : compileLibrary("witness"), {
    reading: byName,
    resolution: byName,
    header_value: byName,
  }).symbols;
  return symbols;
}

const cString = (text) => Buffer.from(`${text}\0`);

/** Nanoseconds, or the negative errno. */
export const cReading = (clockName) => witness().reading(cString(clockName));
export const cResolution = (clockName) => witness().resolution(cString(clockName));
export const cHeaderValue = (name) => Number(witness().header_value(cString(name)));
