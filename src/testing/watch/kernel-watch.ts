// The kernel's watch, on the systems that have one. Its code is loaded on first use.

import { lazy, loadModule } from "../../kernel/lazy.js";
import { platform } from "../../os/seam.js";
import type { KernelWatch } from "./contract.js";

const support = lazy((): typeof import("./linux/support.js") =>
  loadModule("testing/watch/linux/support", () => require("./linux/support.js")),
);
const linux = (): typeof import("./linux/index.js") =>
  loadModule("testing/watch/linux/index", () => require("./linux/index.js"));

/** Undefined while too few descriptors are free. */
const open = (): KernelWatch | undefined => (support().canStart() ? new (linux().LinuxWorkWatch)() : undefined);

/** It has no `open` where the kernel does not show enough: off Linux, and in some sandboxes. */
export const kernelWatch: { open?: typeof open } = platform.name === "linux" && support().showsEnough() ? { open } : {};
