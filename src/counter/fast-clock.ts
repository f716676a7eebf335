import { type Clock, checkSlot, stampReading } from "../clock/clock.js";
import { getClock } from "../clock/named.js";
import { type ClockSource, sourceOf, tryCounter, withSource } from "../clock/source.js";
import { Timespec, takeReading, viewOf } from "../clock/timespec.js";
import { outOfRange } from "../kernel/errors.js";
import { copyReading, microseconds, milliseconds, nanoseconds } from "../kernel/timespec.js";
import { fake } from "../os/seam.js";
import { createTimeline, enableCounter } from "./hardware.js";
import type { Timeline } from "./timeline.js";

/** The clocks that have a fast form. */
const FAST_KINDS = ["realtime", "tai", "monotonic", "monotonicRaw", "boottime"] as const;
type FastKind = (typeof FAST_KINDS)[number];

/** A clock read from the CPU's counter, within 2 µs of the kernel's. */
export interface FastClock extends Clock {
  /** What it reads: the counter, or after a fallback the plain clock. */
  readonly source: "tsc" | "cntvct" | FastKind;
  /** Why it fell back. */
  readonly reason?: string;
}

/** Each end of a span can be 2 µs from the kernel's clock. */
const MARGIN_NS = 4000;

const made = new WeakMap<ClockSource, FastClock>();

/**
 * `realtime`, `tai`, `monotonic`, `monotonicRaw` or `boottime`, at the cost of reading the CPU's counter. Where the
 * counter cannot be trusted, the result reads the plain clock instead.
 *
 * @throws `RangeError` for any other clock, and `TypeError` for what is not a clock.
 * @example
 * ```ts
 * import { realtime } from "bun-clock";
 * import { fastClock } from "bun-clock/counter";
 *
 * const wall = fastClock(realtime);
 * console.log(wall.source, wall.ns());
 * ```
 */
export function fastClock(clock: Clock): FastClock {
  const source = sourceOf(clock);
  return made.get(source) ?? createFastClock(clock, source);
}

function createFastClock(clock: Clock, plain: ClockSource): FastClock {
  // It is a fast clock already, perhaps from another installed copy.
  if (plain.marginNs !== undefined) return clock as FastClock;
  const kind = FAST_KINDS.find((known) => known === plain.ref.kind);
  if (!kind) throw outOfRange(`${plain.ref.name} has no fast form; the clocks that do are ${FAST_KINDS.join(", ")}`);
  // Another copy's named clock stands for ours, so that both get the same `Timeline`.
  if (plain.global && clock !== getClock(kind)) return fastClock(getClock(kind));
  const status = plain.global ? enableCounter() : { usable: false as const, reason: "this clock is a fake one" };
  // Without `=== true` this would not type-check for a user who has `strict` off.
  const fast =
    status.usable === true
      ? onCounter(clock, createTimeline(plain.ref), status.source)
      : withSource(clockOf(clock, { source: kind, reason: status.reason }), { ...plain, marginNs: 0 });
  made.set(plain, fast);
  return fast;
}

/** A copy of `plain` with some members changed. Each is set only once, which lets the JIT treat it as a constant. */
function clockOf(plain: Clock, changes: Partial<FastClock>): FastClock {
  // Descriptors keep `available` a getter. `entries` leaves out the symbol that holds the plain clock's source.
  const members = Object.fromEntries(Object.entries(Object.getOwnPropertyDescriptors(plain)));
  return Object.defineProperties({}, { ...members, ...Object.getOwnPropertyDescriptors(changes) }) as FastClock;
}

/** Readings from the counter and from the plain clock go through the same conversions, so they stay in order. */
function onCounter(plain: Clock, line: Timeline, source: FastClock["source"]): FastClock {
  const plainSource = sourceOf(plain);
  const loadSlowly = (): void => (fake === undefined ? line.loadOutsideWindow() : plainSource.loadSlowly());
  const { lastNs } = line.window;
  const fast = clockOf(plain, {
    source,

    ms() {
      if (!tryCounter(line)) loadSlowly();
      return milliseconds();
    },

    us() {
      if (!tryCounter(line)) loadSlowly();
      return microseconds();
    },

    ns() {
      // The native code has worked out all 64 bits. Doing that again here would add a sixth to the cost.
      if (tryCounter(line)) return lastNs.getBigInt64(0, true);
      loadSlowly();
      return nanoseconds();
    },

    read(out = new Timespec()) {
      const view = viewOf("out", out);
      if (!tryCounter(line)) loadSlowly();
      if (view === undefined) return takeReading(out);
      copyReading(view);
      return out;
    },

    stamp(out, index) {
      checkSlot(out, index);
      if (!tryCounter(line)) loadSlowly();
      stampReading(out, index);
    },
  });
  return withSource(fast, { ...plainSource, cycles: line, loadSlowly, marginNs: MARGIN_NS });
}
