// Runs before any host test. Even as root, and even with a bug, the tests cannot set this machine's time.

import { dlopen } from "bun:ffi";
import { readFileSync } from "node:fs";

const CAP_SYS_TIME = 25;
const PR_CAPBSET_DROP = 24;
const PR_SET_NO_NEW_PRIVS = 38;
const CAPABILITY_VERSION_3 = 0x20080522;

/** For this thread and all that it starts. */
function dropCapability() {
  const status = readFileSync("/proc/self/status", "utf8");
  const permitted = BigInt(`0x${/^CapPrm:\s*(\w+)/m.exec(status)[1]}`);
  // A test that another has started needs no FFI for it, and may have none.
  if (/^NoNewPrivs:\s*1/m.test(status) && ((permitted >> BigInt(CAP_SYS_TIME)) & 1n) === 0n) return;

  const capabilityCall = { args: ["ptr", "ptr"], returns: "i32" } as const;
  const libc = dlopen("libc.so.6", {
    capget: capabilityCall,
    capset: capabilityCall,
    prctl: { args: ["i32", "u64", "u64", "u64", "u64"], returns: "i32" },
  }).symbols;

  // These two keep a child from getting it back through exec. The first needs root, and the second is enough without.
  libc.prctl(PR_CAPBSET_DROP, CAP_SYS_TIME, 0, 0, 0);
  const header = new Uint32Array([CAPABILITY_VERSION_3, 0]);
  const sets = new Uint32Array(6);
  if (libc.prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) !== 0 || libc.capget(header, sets) !== 0) {
    throw new Error("could not read this process's capabilities");
  }
  // Effective, permitted and inheritable; ambient follows.
  for (const set of [0, 1, 2]) sets[set] &= ~(1 << CAP_SYS_TIME);
  if (libc.capset(header, sets) !== 0) throw new Error("could not drop CAP_SYS_TIME");
}

// Elsewhere there is no capability to drop, so the back end loses its one call that sets a clock.
if (process.platform === "linux") dropCapability();
else delete (await import("../../src/os/seam.ts")).platform.settime;
