// How a kernel's clocks relate to each other, in integer nanoseconds. Nothing here waits or calls back.

import type { ClockKey } from "../../kernel/contract.js";
import { clamp, NS_PER_SEC } from "../../kernel/nanoseconds.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { round } = Math;

/** What the clocks read when a fake begins. */
export type Starts = Readonly<
  Record<"realtime" | "monotonic" | "monotonicRaw" | "boottime" | "processCpu" | "threadCpu", bigint> & {
    taiOffset: number;
  }
>;

/** Far enough apart that code which mixes two clocks up is wrong by minutes. The date is the start of 2030. */
export const FIXED_STARTS: Starts = {
  realtime: 1_893_456_000n * NS_PER_SEC,
  monotonic: 1_000n * NS_PER_SEC,
  monotonicRaw: 2_000n * NS_PER_SEC,
  boottime: 5_000n * NS_PER_SEC,
  processCpu: 200n * NS_PER_SEC,
  threadCpu: 100n * NS_PER_SEC,
  taiOffset: 37,
};

/** Rates are whole numbers, in parts of this. It stands for "as fast as MONOTONIC_RAW". */
const UNIT_RATE = 10n ** 15n;
const RATE_PER_PPM = 1e9;
/** The kernel works off a slew at 500 ppm: a nanosecond in every 2000. */
const SLEW_RATIO = 2000n;

export class ClockModel {
  /** Hardware time since the start, without suspends. Every clock but the CPU clocks is a function of it. */
  elapsed = 0n;
  cpu = 0n;
  suspended = 0n;
  taiOffset: number;
  readonly tick: bigint | undefined;
  readonly #starts: Starts;
  /** What REALTIME read at the start, plus every step since. */
  #wallStart: bigint;
  /** How far MONOTONIC had come at some kernel tick. The other ticks follow at even intervals. */
  #tickPhase = 0n;
  /** When the rate and the slew were last set, and how far MONOTONIC had got ahead of `elapsed` by then. */
  #since = { elapsed: 0n, lead: 0n };
  #rate = 0n;
  #slew = 0n;

  constructor(starts: Starts, tick?: bigint) {
    this.#starts = starts;
    this.#wallStart = starts.realtime;
    this.taiOffset = starts.taiOffset;
    this.tick = tick;
  }

  get frequencyPpm(): number {
    return Number(this.#rate) / RATE_PER_PPM;
  }

  get slewLeft(): bigint {
    return this.#slew - this.#slewTime(this.elapsed) / SLEW_RATIO;
  }

  /** Sets the frequency and the amount still to slew by, from now on. */
  discipline(frequencyPpm: number, slew: bigint): void {
    this.#since = { elapsed: this.elapsed, lead: this.#steady(this.elapsed) - this.elapsed };
    this.#rate = BigInt(round(frequencyPpm * RATE_PER_PPM));
    this.#slew = slew;
  }

  /** As in the kernel, a step also brings the coarse clocks up to date. */
  stepWall(delta: bigint): void {
    this.#wallStart += delta;
    this.#tickPhase = this.#steady(this.elapsed);
  }

  /** What a clock reads now, or will read at a later `elapsed`. */
  read(kind: ClockKey, elapsed = this.elapsed): bigint {
    const steady = this.#steady(elapsed);
    switch (kind) {
      case "monotonic":
        return this.#starts.monotonic + steady;
      case "realtime":
      case "realtimeAlarm":
        return this.#wallStart + this.suspended + steady;
      case "realtimeCoarse":
        return this.read("realtime", elapsed) - this.#lag(steady);
      case "tai":
        return this.read("realtime", elapsed) + BigInt(this.taiOffset) * NS_PER_SEC;
      case "monotonicCoarse":
        return this.#starts.monotonic + steady - this.#lag(steady);
      case "monotonicRaw":
        return this.#starts.monotonicRaw + elapsed;
      case "boottime":
      case "boottimeAlarm":
        return this.#starts.boottime + this.suspended + steady;
      case "processCpu":
      case "threadCpu":
        return this.#starts[kind] + this.cpu;
    }
  }

  /** The first `elapsed`, from now on, at which a clock reads `deadline` or more. Not for a CPU clock. */
  whenReaches(kind: ClockKey, deadline: bigint): bigint {
    const left = deadline - this.read(kind);
    if (left <= 0n) return this.elapsed;
    let early = this.elapsed;
    let late = early + left;
    if (this.#rate === 0n && this.#slew === 0n && !this.tick) return late;
    const reached = (elapsed: bigint): boolean => this.read(kind, elapsed) >= deadline;
    while (!reached(late)) late += late - early;
    while (late - early > 1n) {
      const middle = (early + late) / 2n;
      if (reached(middle)) late = middle;
      else early = middle;
    }
    return late;
  }

  /** How far the coarse clocks are behind, which is the time since the last tick. */
  #lag(steady: bigint): bigint {
    return this.tick ? (steady - this.#tickPhase) % this.tick : 0n;
  }

  /** How long the slew has been running, with its sign. */
  #slewTime(elapsed: bigint): bigint {
    const span = elapsed - this.#since.elapsed;
    return clamp(this.#slew * SLEW_RATIO, -span, span);
  }

  /**
   * How far MONOTONIC has come. It divides once for the whole span, so rounding errors cannot add up or turn it
   * back.
   */
  #steady(elapsed: bigint): bigint {
    if (this.#rate === 0n && this.#slew === 0n) return elapsed + this.#since.lead;
    const scaled =
      (elapsed - this.#since.elapsed) * (UNIT_RATE + this.#rate) + this.#slewTime(elapsed) * (UNIT_RATE / SLEW_RATIO);
    return this.#since.elapsed + this.#since.lead + scaled / UNIT_RATE;
  }
}
