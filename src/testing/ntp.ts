// The fake's side of `clock_adjtime`: the modes that `bun-clock/system` uses, and the status that it reports.

import type { ClockRef } from "../kernel/contract.js";
import { refusal } from "../kernel/errors.js";
import { isTooLateToSet, kernelError } from "../kernel/explain.js";
import { NS_PER_SEC, splitNs } from "../kernel/nanoseconds.js";
import { fromNs } from "../kernel/timespec.js";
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
  FREQ_PER_PPM,
  MAX_FREQUENCY_PPM,
  MAX_TAI_OFFSET,
  STA_NANO,
  STA_UNSYNC,
  TIME_ERROR,
  TIME_OK,
  type Timex,
  type TimexResult,
  timex,
} from "../kernel/timex.js";
import type { Scheduler } from "./scheduler.js";

const MODELLED =
  ADJ_SETOFFSET | ADJ_FREQUENCY | ADJ_TAI | ADJ_NANO | ADJ_MICRO | ADJ_STATUS | ADJ_MAXERROR | ADJ_ESTERROR;
/** The error that the kernel reports when it has no idea. */
const UNKNOWN_ERROR_US = 16_000_000;

export class FakeNtp {
  readonly #scheduler: Scheduler;
  #synchronized = true;
  #nano = false;
  #maxerror = 0;
  #esterror = 0;

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  /** As in the kernel, setting the clock cancels a slew and leaves it unsynchronized. */
  setWall(ns: bigint): void {
    const model = this.#scheduler.openModel;
    model.discipline(model.frequencyPpm, 0n);
    this.#synchronized = false;
    this.#maxerror = UNKNOWN_ERROR_US;
    this.#esterror = UNKNOWN_ERROR_US;
    this.#scheduler.stepWall(ns - model.read("realtime"));
  }

  adjust(clock: ClockRef, request: Timex): TimexResult {
    const { modes } = request;
    if (modes === ADJ_OFFSET_SINGLESHOT || modes === ADJ_OFFSET_SS_READ) {
      const model = this.#scheduler.openModel;
      const offset = Number(model.slewLeft / 1000n);
      if (modes === ADJ_OFFSET_SINGLESHOT) model.discipline(model.frequencyPpm, BigInt(request.offset) * 1000n);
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
    const model = this.#scheduler.openModel;
    if (modes & ADJ_SETOFFSET) {
      const nsec = BigInt(request.timeUsec) * (modes & ADJ_NANO ? 1n : 1000n);
      const wall = model.read("realtime") + BigInt(request.timeSec) * NS_PER_SEC + nsec;
      if (nsec < 0n || nsec >= NS_PER_SEC || wall < model.read("monotonic") || isTooLateToSet(fromNs(wall))) {
        throw kernelError("EINVAL", "clock_adjtime", clock);
      }
      this.setWall(wall);
    }
    if (modes & ADJ_FREQUENCY) {
      model.discipline(
        Math.max(-MAX_FREQUENCY_PPM, Math.min(MAX_FREQUENCY_PPM, request.freq / FREQ_PER_PPM)),
        model.slewLeft,
      );
    }
    if (modes & ADJ_TAI && request.constant >= 0 && request.constant <= MAX_TAI_OFFSET)
      model.taiOffset = request.constant;
    if (modes & (ADJ_NANO | ADJ_MICRO)) this.#nano = (modes & ADJ_MICRO) === 0;
    if (modes & ADJ_STATUS) this.#synchronized = (request.status & STA_UNSYNC) === 0;
    if (modes & ADJ_MAXERROR) this.#maxerror = request.maxerror;
    if (modes & ADJ_ESTERROR) this.#esterror = request.esterror;
    this.#scheduler.changed();
  }

  #report(modes: number): TimexResult {
    const { model } = this.#scheduler;
    const [timeSec, nsec] = splitNs(model.read("realtime"));
    const struct = timex({
      modes,
      freq: Math.round(model.frequencyPpm * FREQ_PER_PPM),
      maxerror: this.#maxerror,
      esterror: this.#esterror,
      status: (this.#synchronized ? 0 : STA_UNSYNC) | (this.#nano ? STA_NANO : 0),
      timeSec,
      timeUsec: this.#nano ? nsec : Math.floor(nsec / 1000),
      tai: model.taiOffset,
    });
    return { ...struct, state: this.#synchronized ? TIME_OK : TIME_ERROR };
  }
}
