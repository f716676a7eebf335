// Finds Windows' functions one by one, so that a missing one costs only what needs it.

import { type ConvertFns, dlopen, type FFIFunction } from "bun:ffi";
import { undefinedIfThrows } from "../../kernel/errors.js";

// The precise interrupt times are documented as kernel32's, but Microsoft's own bindings take them from this API set.
const LIBRARIES = ["kernel32.dll", "api-ms-win-core-realtime-l1-1-1.dll"];

/** Throws where FFI does not work at all. */
export const { CloseHandle } = dlopen("kernel32.dll", { CloseHandle: { args: ["ptr"], returns: "i32" } }).symbols;

export function find<const Signature extends FFIFunction>(
  name: string,
  signature: Signature,
): ConvertFns<{ found: Signature }>["found"] | undefined {
  for (const library of LIBRARIES) {
    const found = undefinedIfThrows(() => dlopen(library, { [name]: signature }).symbols[name]);
    if (found) return found;
  }
  return undefined;
}
