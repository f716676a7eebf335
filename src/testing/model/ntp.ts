// The fake's side of `clock_adjtime`: the modes that `bun-clock/system` uses, and the status that it reports.

import type { ClockRef } from "../../kernel/contract.js";
import { refusal } from "../../kernel/errors.js";
import { isTooLateToSet, kernelError } from "../../kernel/explain.js";
import { NS_PER_SEC, splitNs } from "../../kernel/nanoseconds.js";
import { fromNs } from "../../kernel/timespec.js";
import {
  FREQ_PER_PPM,
  MAX_FREQUENCY_PPM,
  MAX_TAI_OFFSET,
  NOMINAL_TICK,
  PPM_PER_TICK,
  type Timex,
  type TimexResult,
  timex,
} from "../../kernel/timex.js";
import {
  ADJ_ESTERROR,
  ADJ_FREQUENCY,
  ADJ_MAXERROR,
  ADJ_MICRO,
  ADJ_NANO,
  ADJ_OFFSET_SINGLESHOT,
  ADJ_OFFSET_SS_READ,
  ADJ_SETOFFSET,
  ADJ_STATUS,
  ADJ_TAI,
  ADJ_TICK,
  STA_NANO,
  STA_UNSYNC,
  TIME_ERROR,
  TIME_OK,
} from "../../kernel/timex-constants.js";
import type { Machine } from "./machine.js";

// Taken at load, so that a test's spies and stubs do not reach fake time.
const { abs, floor, max, min, round } = Math;

const MODELLED =
  ADJ_SETOFFSET | ADJ_FREQUENCY | ADJ_TAI | ADJ_NANO | ADJ_MICRO | ADJ_STATUS | ADJ_MAXERROR | ADJ_ESTERROR | ADJ_TICK;
/** The error that the kernel reports when it has no idea. */
const UNKNOWN_ERROR_US = 16_000_000;

/** What Linux reports until a daemon says otherwise. */
const CONSTANTS = { constant: 2, precision: 1, tolerance: MAX_FREQUENCY_PPM * FREQ_PER_PPM };

export class FakeNtp {
  readonly #machine: Machine;
  #synchronized = true;
  #nano = false;
  #tick = NOMINAL_TICK;
  #maxerror = 0;
  #esterror = 0;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** As in the kernel, setting the clock cancels a slew and leaves it unsynchronized. */
  setWall(ns: bigint): void {
    this.#machine.beginChange();
    const { clocks } = this.#machine;
    clocks.discipline(clocks.frequencyPpm, 0n);
    this.#synchronized = false;
    this.#maxerror = UNKNOWN_ERROR_US;
    this.#esterror = UNKNOWN_ERROR_US;
    this.#machine.stepWall(ns - clocks.read("realtime"));
  }

  adjust(clock: ClockRef, request: Timex): TimexResult {
    const { modes } = request;
    if (modes === ADJ_OFFSET_SINGLESHOT || modes === ADJ_OFFSET_SS_READ) {
      this.#machine.beginChange();
      const { clocks } = this.#machine;
      const offset = Number(clocks.slewLeft / 1000n);
      if (modes === ADJ_OFFSET_SINGLESHOT) clocks.discipline(clocks.frequencyPpm, BigInt(request.offset) * 1000n);
      return { ...this.#report(modes), offset };
    }
    if (modes & ~MODELLED || (modes & ADJ_STATUS && request.status & ~(STA_UNSYNC | STA_NANO))) {
      throw refusal(
        "ENOTSUP",
        "clock_adjtime",
        clock.name,
        "fake time does not model this mode; use its slew() or leapSecond()",
      );
    }
    if (modes !== 0) this.#apply(clock, request);
    return this.#report(modes);
  }

  #apply(clock: ClockRef, { modes, ...request }: Timex): void {
    this.#machine.beginChange();
    const { clocks } = this.#machine;
    if (modes & ADJ_TICK && abs(request.tick - NOMINAL_TICK) > NOMINAL_TICK / 10)
      throw kernelError("EINVAL", "clock_adjtime", clock);
    if (modes & ADJ_SETOFFSET) {
      const nsec = BigInt(request.timeUsec) * (modes & ADJ_NANO ? 1n : 1000n);
      const wall = clocks.read("realtime") + BigInt(request.timeSec) * NS_PER_SEC + nsec;
      if (nsec < 0n || nsec >= NS_PER_SEC || wall < clocks.read("monotonic") || isTooLateToSet(fromNs(wall))) {
        throw kernelError("EINVAL", "clock_adjtime", clock);
      }
      this.setWall(wall);
    }
    if (modes & (ADJ_FREQUENCY | ADJ_TICK)) {
      const { tick, ppm } = this.#rate();
      const askedPpm = max(-MAX_FREQUENCY_PPM, min(MAX_FREQUENCY_PPM, request.freq / FREQ_PER_PPM));
      this.#tick = modes & ADJ_TICK ? request.tick : tick;
      clocks.discipline(
        (this.#tick - NOMINAL_TICK) * PPM_PER_TICK + (modes & ADJ_FREQUENCY ? askedPpm : ppm),
        clocks.slewLeft,
      );
    }
    if (modes & ADJ_TAI && request.constant >= 0 && request.constant <= MAX_TAI_OFFSET)
      clocks.taiOffset = request.constant;
    if (modes & (ADJ_NANO | ADJ_MICRO)) this.#nano = (modes & ADJ_MICRO) === 0;
    if (modes & ADJ_STATUS) this.#synchronized = (request.status & STA_UNSYNC) === 0;
    if (modes & ADJ_MAXERROR) this.#maxerror = request.maxerror;
    if (modes & ADJ_ESTERROR) this.#esterror = request.esterror;
    this.#machine.changed();
  }

  /** The model's rate as the kernel holds it. One from `slew()` that `freq` cannot hold is split as chrony would. */
  #rate(): { tick: number; ppm: number } {
    const { frequencyPpm } = this.#machine.clocks;
    const beyond = (tick: number): number => frequencyPpm - (tick - NOMINAL_TICK) * PPM_PER_TICK;
    const fits = abs(beyond(this.#tick)) <= MAX_FREQUENCY_PPM;
    const tick = fits ? this.#tick : NOMINAL_TICK + round(frequencyPpm / PPM_PER_TICK);
    return { tick, ppm: beyond(tick) };
  }

  #report(modes: number): TimexResult {
    const { clocks } = this.#machine;
    const [timeSec, nsec] = splitNs(this.#machine.read("realtime"));
    const { tick, ppm } = this.#rate();
    const struct = timex({
      modes,
      ...CONSTANTS,
      tick,
      freq: round(ppm * FREQ_PER_PPM),
      maxerror: this.#maxerror,
      esterror: this.#esterror,
      status: (this.#synchronized ? 0 : STA_UNSYNC) | (this.#nano ? STA_NANO : 0),
      timeSec,
      timeUsec: this.#nano ? nsec : floor(nsec / 1000),
      tai: clocks.taiOffset,
    });
    return { ...struct, state: this.#synchronized ? TIME_OK : TIME_ERROR };
  }
}
