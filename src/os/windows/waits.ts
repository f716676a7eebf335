// Blocks on a waitable timer, which unlike `Sleep` need not wait for the system's tick.

import type { Clocks, Waits } from "../../kernel/contract.js";
import { lazy } from "../../kernel/lazy.js";
import { blockInRuntime, createPortableWaits } from "../portable/waits.js";
import { wallClockSlew } from "./clocks.js";
import { CloseHandle, find } from "./kernel32.js";

const CREATE_WAITABLE_TIMER_HIGH_RESOLUTION = 0x2;
const SYNCHRONIZE_AND_MODIFY_STATE = 0x100000 | 0x2;
const INFINITE = 0xffffffff;

const functions = lazy(() => ({
  create: find("CreateWaitableTimerExW", { args: ["ptr", "ptr", "u32", "u32"], returns: "ptr" }),
  set: find("SetWaitableTimer", { args: ["ptr", "ptr", "i32", "ptr", "ptr", "i32"], returns: "i32" }),
  wait: find("WaitForSingleObject", { args: ["ptr", "u32"], returns: "u32" }),
}));

/** Returns false if no timer can be had. Each wait makes its own, so that a terminated Worker leaves no handle open. */
function blockOnTimer(ns: bigint): boolean {
  const { create, set, wait } = functions();
  // Windows before 10 version 1803 refuses the flag.
  const timer = create?.(null, null, CREATE_WAITABLE_TIMER_HIGH_RESOLUTION, SYNCHRONIZE_AND_MODIFY_STATE);
  if (!timer) return false;
  // Negative means from now, in units of 100 ns.
  const dueTime = BigInt64Array.of(-(ns / 100n) - 1n);
  const hasWaited = Boolean(set?.(timer, dueTime, 0, null, null, 0)) && wait?.(timer, INFINITE) === 0;
  CloseHandle(timer);
  return hasWaited;
}

export function createWaits(clocks: Clocks): Waits {
  return { ...createPortableWaits(clocks, (ns) => void (blockOnTimer(ns) || blockInRuntime(ns))), wallClockSlew };
}
