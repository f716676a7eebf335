// Real time, for the driver's own use while every clock is fake.

import { lazy } from "../../kernel/lazy.js";
import { joinNs, NS_PER_MS } from "../../kernel/nanoseconds.js";
import { readNs } from "../../kernel/read-ns.js";
import { nsSince, scratch } from "../../kernel/timespec.js";
import { blockInRuntime } from "../../os/portable/waits.js";
import { named, platform } from "../../os/seam.js";
import { randomUUIDv7 } from "./built-ins.js";

const steadyClock = lazy(() => platform.moving?.(named.monotonic) ?? named.monotonic);

/** From an arbitrary origin. */
export function realNs(): bigint {
  // Without FFI the back end reads the very clocks that Bun fakes. A version 7 UUID still begins with the real time.
  if (platform.name === "portable") return BigInt(randomUUIDv7("buffer").readUIntBE(0, 6)) * NS_PER_MS;
  return readNs(platform, steadyClock());
}

/** The same, from a reading of `realNs` that has been split. It makes no bigint. */
export function realNsSince(sec: number, nsec: number): number {
  if (platform.name === "portable") return Number(realNs() - joinNs(sec, nsec));
  platform.gettime(steadyClock(), scratch);
  return nsSince(sec, nsec);
}

export const realMs = (): number => Number(realNs()) / 1e6;

export const realWallNs = (): bigint => (platform.name === "portable" ? realNs() : readNs(platform, named.realtime));

export const cpuMs = (): number => Number(readNs(platform, named.processCpu)) / 1e6;

export function napFor(ns: bigint): void {
  // Linux's own way to block is loaded on first use, which fails when no descriptor is free.
  if (platform.name === "linux") blockInRuntime(ns);
  else platform.block(named.monotonic, readNs(platform, named.monotonic) + ns);
}
