// Reads the test runner's own fakes, under `bun test` and under Vitest, without calling what a test can have spied on.

import { jest } from "bun:test";
import type { ClockKey } from "../../kernel/contract.js";
import { NS_PER_MS } from "../../kernel/nanoseconds.js";
import type { ClockModel } from "../model/clocks.js";
import { getProperty } from "./built-ins.js";
import { dateNow, hrtime, IS_BUN_1_5, setTimeoutAtLoad } from "./originals.js";

/** Vitest has fakes of its own, and shows its `vi` only here. */
export const vitestsVi = (): typeof jest | undefined => getProperty(globalThis, "__vitest_index__")?.vi;

export const runner = (): typeof jest => vitestsVi() ?? jest;

/** Vitest's fakes are Sinon's, which put their clock on each global that they replace. */
type SinonsClock = Pick<typeof globalThis, "clearTimeout"> & { now: number; hrtime: NodeJS.HRTime };
export const vitestsClockOn = (global: object): SinonsClock | undefined => vitestsVi() && getProperty(global, "clock");

export const readDateMs = (): number => vitestsClockOn(Date)?.now ?? dateNow();

/** The fake timers of one call of `useFakeTimers`. */
export interface FakeTimers {
  /** Once this is set, the clocks stand still, and a ticker or a signal that is left over sets no more timers. */
  areOver?: true;
  /** What a steady clock reads now, or read at this `elapsed`. */
  read(kind: ClockKey, elapsed?: bigint): bigint;
  /** Gives the function that cancels the timer. */
  set(callback: () => void, ms: number): () => void;
}

/** Ties `clocks` to the fakes that are on. Undefined if those leave `setTimeout` real. */
export function takeFakeTimers(clocks: ClockModel): FakeTimers | undefined {
  // Before Bun 1.5, Bun takes no `toFake`, and fakes the timers without replacing their functions.
  const takesList = IS_BUN_1_5 || vitestsVi() !== undefined;
  if (takesList && !("clock" in setTimeout)) return undefined;
  const setTimer = takesList ? setTimeout : setTimeoutAtLoad;
  const sinon = vitestsClockOn(setTimer);
  // `toFake` can leave `hrtime` real. A new timer's `_idleStart` still shows the fake clock, but in whole milliseconds.
  // So `hrtime` is preferred whenever it is fake, and a fake `hrtime` starts at zero.
  const readNewTimer = (): bigint => BigInt(getProperty(setTimer(() => {}).close(), "_idleStart")) * NS_PER_MS;
  const readNs = sinon?.hrtime.bigint ?? (hrtime() === 0n ? hrtime : readNewTimer);
  const startNs = readNs();
  return {
    read(kind, elapsed) {
      if (!this.areOver) clocks.elapsed = readNs() - startNs;
      return clocks.read(kind, elapsed);
    },
    set(callback, ms) {
      const timer = this.areOver ? undefined : setTimer(callback, ms);
      return () => void (sinon ? sinon.clearTimeout(timer) : timer?.close());
    },
  };
}
