// Picks the platform, and holds the one switch through which fake time replaces it.

import type { ClockKey, ClockRef, FakeKernel, Kernel, Platform } from "./kernel.js";
import { createLinux } from "./linux.js";
import { refsFor } from "./names.js";

// `require` keeps the other back ends from being loaded on Linux. Linux's own is imported, because the first
// `require` costs half a megabyte.
function loadPlatform(): Platform {
  let reason = `bun-clock has no native back end for ${process.platform}`;
  try {
    if (process.platform === "linux") return createLinux();
    if (process.platform === "darwin") return (require("./darwin.js") as typeof import("./darwin.js")).darwin;
  } catch (error) {
    reason = `libc could not be loaded (${error instanceof Error ? error.message : error})`;
  }
  return (require("./portable.js") as typeof import("./portable.js")).createPortable(reason);
}

/** The real operating system, whether or not a fake is installed. */
export const platform: Platform = loadPlatform();

export const named: Readonly<Record<ClockKey, ClockRef>> = refsFor(platform.ids);

/**
 * The installed fake. Until the first one is, the JIT treats this as a constant and the check costs nothing;
 * assigning it discards that code, so callers that were compiled earlier see the fake too. From then on it costs a
 * load. A property on a reshaped object is a constant again after one fake, but slower than this after several.
 */
export let fake: FakeKernel | undefined;

export function setFake(kernel: FakeKernel | undefined): void {
  fake = kernel;
}

export function activeKernel(): Kernel {
  return fake ?? platform;
}

// Reversed, so that where a platform gives two meanings one id, the plain clock wins over its variants.
const namedById: ReadonlyMap<number, ClockRef> = new Map(
  Object.values(named)
    .reverse()
    .map((clock) => [clock.id, clock]),
);

export function refForId(id: number): ClockRef {
  return namedById.get(id) ?? { kind: platform.kindOf(id), id, name: `clock ${id}` };
}
