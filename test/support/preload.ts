// Drops CAP_SYS_TIME before any host test runs, for this thread and all that it starts: even as root, and even
// with a bug, the tests cannot set this machine's time.

import { dlopen } from "bun:ffi";

const CAP_SYS_TIME = 25;
const PR_CAPBSET_DROP = 24;
const PR_SET_NO_NEW_PRIVS = 38;
const CAPABILITY_VERSION_3 = 0x20080522;

if (process.platform !== "linux")
  throw new Error("the tests need Linux; they reach the other back ends through stand-ins");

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
