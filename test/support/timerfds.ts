import { readdirSync, readlinkSync } from "node:fs";

export function countTimerfds() {
  return readdirSync("/proc/self/fd").filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).includes("timerfd");
    } catch {
      // The descriptor of the listing itself, closed by now.
      return false;
    }
  }).length;
}

/** The count once it has come down to `wanted`, or after a long wait. Bun closes its duplicates on another thread. */
export async function timerfdsAfterClosing(wanted) {
  for (let naps = 0; naps < 1000 && countTimerfds() > wanted; naps++) await Bun.sleep(10);
  return countTimerfds();
}
