import { INOTIFY, targetOf } from "./descriptors.js";
import { listNumbers, readText } from "./proc.js";

/** Those that were open before the library was loaded, which is how `bun test --watch` follows the source files. */
const BUNS_OWN = listNumbers("/proc/self/fd").filter((fd) => targetOf(fd) === INOTIFY);

/** Whether an inotify descriptor is watching something for the program. Bun keeps one open after its last watcher. */
export const isWatching = (fd: number): boolean =>
  !BUNS_OWN.includes(fd) && (readText(`/proc/self/fdinfo/${fd}`)?.includes("inotify wd:") ?? false);
