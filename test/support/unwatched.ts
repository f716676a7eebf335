// Preloaded to take away the kernel's view of real work, which macOS and Windows do not have.

import { kernelWatch } from "../../src/testing/watch/kernel-watch.ts";

delete kernelWatch.open;
