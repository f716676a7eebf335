// The first import of every guest test. These tests set the time and suspend the machine.

import { existsSync, readFileSync } from "node:fs";

const contents = (path) => (existsSync(path) ? readFileSync(path, "utf8") : "");

// All three, because plenty of machines that matter are QEMU guests too.
const isOurGuest =
  contents("/proc/cmdline").split(/\s+/).includes("bun_clock_guest=1") &&
  contents("/sys/class/dmi/id/sys_vendor").trim() === "QEMU" &&
  existsSync("/throwaway");

if (!isOurGuest) {
  console.error("These tests run only inside the throwaway guest: use `bun run test:guest`.");
  // Not an exception, after which the test runner would go on to the next file.
  process.exit(1);
}
