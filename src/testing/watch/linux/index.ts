// Loads threads.ts on Linux. That is done now, though it is used later: after a test's `resetModules()` a load would run
// every module that it imports again, and those would take the test's mocks for the built-ins.

import { loadModule } from "../../../kernel/lazy.js";
import { platform } from "../../../os/seam.js";

const load = (): typeof import("./threads.js") =>
  loadModule("testing/watch/linux/threads", () => require("./threads.js"));
const linux = platform.name === "linux" ? load() : undefined;

/** Undefined where busy threads cannot be seen. Work in this process must then be tracked or presumed. */
export const Threads = linux?.showsThreads() ? linux.Threads : undefined;
export const SEES_THREADS: boolean = Threads !== undefined;
