// What has to be known as soon as the library is loaded. The rest of this folder is loaded when it is first needed.

// This takes its functions of node:fs when it loads, which must not be in the middle of a test.
import "../../../os/linux/other-clocks.js";
import { canOpen, INOTIFY, listNumbers, readText, START_TIME_FIELD, statFields, targetOf } from "./proc.js";
import { hasTcpInfo } from "./sockets.js";

export function showsEnough(): boolean {
  // gVisor has a /proc, but fills in little of it: every start time there is 0.
  const isProcReal = Number(statFields("/proc/thread-self")[START_TIME_FIELD]) > 0;
  return isProcReal && readText("/proc/thread-self/children") !== undefined && hasTcpInfo();
}

/** The watch keeps a descriptor for each thread, and a few more. */
export const canStart = (): boolean => canOpen(24);

/** Those that were open before the library was loaded, which is how `bun test --watch` follows the source files. */
const BUNS_OWN = listNumbers("/proc/self/fd").filter((fd) => targetOf(fd) === INOTIFY);

/** Whether an inotify descriptor is watching something for the program. Bun keeps one open after its last watcher. */
export const isWatching = (fd: number): boolean =>
  !BUNS_OWN.includes(fd) && (readText(`/proc/self/fdinfo/${fd}`)?.includes("inotify wd:") ?? false);
