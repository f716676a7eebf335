// The kernel's watch, on the systems that have one. Its code is loaded on first use.

import { loadModule } from "../../kernel/lazy.js";
import { platform } from "../../os/seam.js";
import type { KernelWatch } from "./contract.js";

const linux = (): typeof import("./linux/index.js") =>
  loadModule("testing/watch/linux/index", () => require("./linux/index.js"));

/** `open` gives undefined where the kernel turns out not to show enough, as in some sandboxes. */
export const kernelWatch: { open?(): KernelWatch | undefined } =
  platform.name === "linux" ? { open: () => linux().watchWork() } : {};
