// Preloaded to take away the kernel's view of real work, which macOS and Windows do not have.

import { platform } from "../../src/os/seam.ts";

delete platform.watchWork;
