// The system takes a while to wake a thread. A wait with a spin wakes that much early, and polls the clock for the
// rest.

import { wrongType } from "../clock/arguments.js";
import { type Duration, durationToNs } from "../clock/units.js";
import { outOfRange } from "../kernel/errors.js";
import { fineTwin } from "../kernel/kinds.js";
import { platform } from "../os/seam.js";
import type { Deadline } from "./rules.js";

/** How early to wake, or `"auto"` to learn that from recent wake-ups: at most 0.25 ms on Linux. */
export type Spin = Duration | "auto";

/** Nanoseconds, or `"auto"`. */
export type CheckedSpin = number | "auto";

const FIRST_NS = 100_000;
/**
 * The longest spin that "auto" may learn. It must cover how late a timer wakes: Windows' best timer is usually up to
 * 0.55 ms late, and macOS may delay one by 1 ms.
 */
const LONGEST_NS = platform.name === "windows" ? 750_000 : platform.name === "darwin" ? 1_250_000 : 250_000;
/**
 * The learnt stretch grows after a wake-up that took longer than it, and shrinks after any other. It grows four times
 * as fast as it shrinks, so it settles where one wake-up in five takes longer.
 */
const FALL_NS = 2000;
const RISE_NS = 4 * FALL_NS;

export function checkSpin(spin: unknown = 0): CheckedSpin {
  if (spin === 0 || spin === "auto") return spin;
  if (typeof spin === "string") throw wrongType("spin", 'a duration or "auto"', spin);
  const ns = durationToNs("spin", spin);
  if (ns < 0n) throw outOfRange(`spin must not be negative, got ${spin}`);
  return Math.min(Number(ns), Number.MAX_SAFE_INTEGER);
}

/** Learns the wake-up delay of one way of waiting. A stall, however long, counts as one late wake-up. */
export class SpinLearner {
  #ns = FIRST_NS;

  stretchNs(spin: CheckedSpin, { kernel, clock }: Deadline): number {
    if (kernel.frozen) return 0;
    if (spin !== "auto") return spin;
    // A wait on a coarse clock is late because of that clock's tick, which no spin can help.
    return fineTwin(clock.kind) ? 0 : this.#ns;
  }

  learn(lateNs: number): void {
    this.#ns = lateNs > this.#ns ? Math.min(LONGEST_NS, this.#ns + RISE_NS) : Math.max(FALL_NS, this.#ns - FALL_NS);
  }
}
