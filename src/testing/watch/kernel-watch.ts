// The kernel's watch, on the systems that have one.

import { loadModule } from "../../kernel/lazy.js";
import { platform } from "../../os/seam.js";
import type { KernelWatch } from "./contract.js";

// Loaded now, though it is started later. After a test's `resetModules()`, a load would run every module that it
// imports again, and those would take the test's mocks for the built-ins.
const linux: typeof import("./linux/index.js") | undefined =
  platform.name === "linux" ? loadModule("testing/watch/linux/index", () => require("./linux/index.js")) : undefined;

/** It has no `open` where the kernel does not show enough: off Linux, and in some sandboxes. */
export const kernelWatch: { open?: () => KernelWatch | undefined } = linux?.showsEnough() ? { open: linux.open } : {};
