// Picks the platform, and holds the one switch through which fake time replaces it.

import type {
  ClockKey,
  ClockRef,
  FakeKernel,
  InstalledFake,
  Kernel,
  OtherClocks,
  Platform,
} from "../kernel/contract.js";
import { required } from "../kernel/errors.js";
import { refsFor } from "../kernel/kinds.js";
import { loadModule, threadWide } from "../kernel/lazy.js";
import { createLinux } from "./linux/index.js";

// These are loaded only where they are needed. Linux's back end is imported instead, because a process's first
// `require` costs 1.5 ms and half a megabyte.
const darwin = (): typeof import("./darwin/index.js") =>
  loadModule("os/darwin/index", () => require("./darwin/index.js"));
const windows = (): typeof import("./windows/index.js") =>
  loadModule("os/windows/index", () => require("./windows/index.js"));
const portable = (): typeof import("./portable/index.js") =>
  loadModule("os/portable/index", () => require("./portable/index.js"));

function loadPlatform(): Platform {
  let reason = `bun-clock has no native back end for ${process.platform}`;
  try {
    if (process.platform === "linux") return createLinux();
    if (process.platform === "darwin") return darwin().createDarwin();
    if (process.platform === "win32") return windows().createWindows();
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    // Bun 1.4 and later blame the JIT. Earlier versions report that `mprotect` refused executable memory.
    reason = /JIT|mprotect/.test(cause)
      ? "bun:ffi needs the JIT, which is off here: look for MemoryDenyWriteExecute=yes or BUN_JSC_useJIT=0"
      : `libc could not be loaded (${cause})`;
  }
  return portable().createPortable(reason);
}

/**
 * The fake that all installed copies of the library share, and the copies to tell when it changes. They are held
 * weakly, because `bun --hot` makes a new copy on every save.
 */
const copies = threadWide("fake.1", () => ({
  installed: undefined as InstalledFake | undefined,
  followers: new Set<WeakRef<{ follow(kernel: InstalledFake | undefined): void }>>(),
}));

const follower = Object.assign(loadPlatform(), {
  follow(kernel: InstalledFake | undefined): void {
    fake = kernel;
  },
});
copies.followers.add(new WeakRef(follower));

/** The real operating system, whether or not a fake is installed. */
export const platform: Platform = follower;

export const named: Readonly<Record<ClockKey, ClockRef>> = refsFor(platform.ids);

/**
 * The installed fake. Until one is first installed, the JIT treats this as a constant and checking it costs nothing.
 * Assigning to it discards the code that was compiled that way, so every caller sees the fake. From then on each
 * check costs one load.
 */
export let fake: InstalledFake | undefined = copies.installed;

/** Sets `fake` in every installed copy. Each has its own variable, so that a read need not look at shared state. */
export function setFake(kernel: InstalledFake | undefined): void {
  copies.installed = kernel;
  for (const copy of copies.followers) {
    const alive = copy.deref();
    if (alive) alive.follow(kernel);
    else copies.followers.delete(copy);
  }
}

export function activeKernel(): Kernel {
  fake?.expire();
  return fake ?? platform;
}

// On macOS two named clocks can share an id. The list is reversed so that the first of them wins, such as `realtime`.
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

/** The kernel that keeps `clock` while `kernel` is in force. Undefined if `kernel` is a fake that leaves it real. */
export function keeperOf<Keeper extends Kernel>(
  kernel: (Keeper & Pick<FakeKernel, "fakeFor">) | undefined,
  clock: ClockRef,
): Keeper | FakeKernel | undefined {
  return kernel?.fakeFor ? kernel.fakeFor(clock) : kernel;
}
