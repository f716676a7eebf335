import type { Clock } from "../clock/clock.js";
import { sourceOf } from "../clock/source.js";
import { outOfRange } from "../kernel/errors.js";
import { fineTwin, isCpu } from "../kernel/kinds.js";
import { measureOffset, type Reader, roundingOf } from "../kernel/offset.js";
import { readNs } from "../kernel/read-ns.js";
import { named } from "../os/seam.js";

/** What `clockOffset` returns. */
export interface ClockOffset {
  /** Add this to a reading of `from` to get the time on `to`. */
  offsetNs: bigint;
  /** The most by which that sum can be off, either way. `Infinity` for `monotonicCoarse` on macOS. */
  uncertaintyNs: number;
}

/** The precise clock that stands for one that was asked about, and how far that one's readings can be from it. */
interface Side extends Reader {
  readonly slackNs: number;
}

/**
 * The kernel moves a coarse clock once a tick, and then only by whole ticks, so it lags by up to two. A tick that is
 * late makes it lag by more, which only reading it can show.
 */
function lagOf(coarse: Reader, fine: Reader): bigint {
  const reading = readNs(coarse.kernel, coarse.clock);
  const now = readNs(fine.kernel, fine.clock) - reading;
  const usual = 2n * roundingOf(coarse);
  return now > usual ? now : usual;
}

function sideOf(clock: Clock): Side {
  const source = sourceOf(clock);
  const { kind, name } = source.ref;
  if (isCpu(kind)) throw outOfRange(`${name} counts CPU time, which keeps no fixed distance from any other clock`);
  const asked = { kernel: source.kernel(), clock: source.ref };
  const twin = fineTwin(kind);
  const fine = twin ? { ...asked, clock: named[twin] } : asked;
  // Reading comes first, so that a clock which is missing fails as its own methods do.
  readNs(asked.kernel, asked.clock);
  // A fast clock's margin is for a span, which has two ends. Under a fake it reads exactly what the plain clock does.
  const fastNs = asked.kernel.frozen ? 0n : BigInt(source.marginNs ?? 0) / 2n;
  const slackNs = Number(roundingOf(fine) + fastNs + (twin ? lagOf(asked, fine) : 0n));
  return { ...fine, slackNs: asked.kernel.hasUnboundedLag?.(asked.clock) ? Infinity : slackNs };
}

/**
 * What to add to a reading of `from` to get the time on `to`, as the two stand now. A step, a suspend or a difference
 * in rate changes that, so ask again when it may have.
 *
 * @throws `RangeError` for a CPU clock, `TypeError` for what is not a clock, and `ClockError` if one cannot be read.
 * @example
 * ```ts
 * import { formatIso, monotonic, realtime } from "bun-clock";
 * import { clockOffset } from "bun-clock/system";
 *
 * const stamp = monotonic.ns();
 * const { offsetNs, uncertaintyNs } = clockOffset(monotonic, realtime);
 * console.log(`${formatIso(stamp + offsetNs)}, give or take ${uncertaintyNs} ns`);
 * ```
 */
export function clockOffset(from: Clock, to: Clock): ClockOffset {
  const [first, second] = [sideOf(from), sideOf(to)];
  if (from === to) return { offsetNs: 0n, uncertaintyNs: 0 };
  // A device is slow to read, so it goes in the middle, where it is read only once.
  const isSwapped = first.clock.kind === "device";
  const { ns, error } = isSwapped ? measureOffset(second, first) : measureOffset(first, second);
  return { offsetNs: isSwapped ? -ns : ns, uncertaintyNs: Number(error) + first.slackNs + second.slackNs };
}
