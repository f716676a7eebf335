// Picks the platform, and holds the one switch through which fake time replaces it.

import type { ClockKey, ClockRef, FakeKernel, Kernel, OtherClocks, Platform } from "../kernel/contract.js";
import { required } from "../kernel/errors.js";
import { refsFor } from "../kernel/kinds.js";
import { createLinux } from "./linux/index.js";

// `require` keeps the other back ends from being loaded on Linux. Linux's own is imported, because the first
// `require` costs half a megabyte.
function loadPlatform(): Platform {
  let reason = `bun-clock has no native back end for ${process.platform}`;
  try {
    if (process.platform === "linux") return createLinux();
    if (process.platform === "darwin")
      return (require("./darwin/index.js") as typeof import("./darwin/index.js")).createDarwin();
  } catch (error) {
    reason = `libc could not be loaded (${error instanceof Error ? error.message : error})`;
  }
  return (require("./portable/index.js") as typeof import("./portable/index.js")).createPortable(reason);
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

/** Throws `ENOTSUP` for `syscall` where the platform has none. */
export function otherClocks(syscall: string, clockName: string): OtherClocks {
  return required(platform, "otherClocks", syscall, clockName)();
}

/** What an id that no named clock has stands for. */
function kindOf(id: number): ClockRef["kind"] {
  if (id >= 0 || !platform.otherClocks) return "unknown";
  return platform.otherClocks().clockIdToFd(id) === undefined ? "otherCpu" : "device";
}

export function refForId(id: number): ClockRef {
  return namedById.get(id) ?? { kind: kindOf(id), id, name: `clock ${id}` };
}
