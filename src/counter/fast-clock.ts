import { type Clock, checkSlot, stampReading } from "../clock/clock.js";
import { getClock } from "../clock/named.js";
import { type ClockSource, sourceOf, tryCounter, withSource } from "../clock/source.js";
import { Timespec, takeReading, viewOf } from "../clock/timespec.js";
import { ClockError, outOfRange } from "../kernel/errors.js";
import { fineTwin } from "../kernel/kinds.js";
import { loadModule } from "../kernel/lazy.js";
import { copyReading, microseconds, milliseconds, nanoseconds, wholeMilliseconds } from "../kernel/timespec.js";
import { fake } from "../os/seam.js";
import { createTimeline, enableCounter, findCoarseReading } from "./hardware.js";

const coarse = (): typeof import("./coarse.js") => loadModule("counter/coarse", () => require("./coarse.js"));

/** The clocks that have a fast form. */
const FAST_KINDS = [
  "realtime",
  "tai",
  "monotonic",
  "monotonicRaw",
  "boottime",
  "realtimeCoarse",
  "monotonicCoarse",
] as const;
type FastKind = (typeof FAST_KINDS)[number];

/** A clock that is read without a call into libc: within 2 µs of the plain one, or for a coarse clock exactly. */
export interface FastClock extends Clock {
  /** What it reads: the CPU's counter, the kernel's `[vvar]` page, or after a fallback the plain clock. */
  readonly source: "tsc" | "cntvct" | "vvar" | FastKind;
  /** Why it fell back. */
  readonly reason?: string;
}

/** Each end of a span can be 2 µs from the kernel's clock. */
const MARGIN_NS = 4000;

const made = new WeakMap<ClockSource, FastClock>();

/**
 * `realtime`, `tai`, `monotonic`, `monotonicRaw` or `boottime`, at the cost of reading the CPU's counter; or a coarse
 * clock, at the cost of reading memory. Where that cannot be done safely, the result reads the plain clock instead.
 *
 * @param clockOrName The clock, or its name in any spelling that `getClock` takes.
 * @throws `RangeError` for any other clock, and `TypeError` for what is neither a clock nor a name.
 * @example
 * ```ts
 * import { fastClock } from "bun-clock/counter";
 *
 * const now = fastClock("realtime").wholeMs; // in place of Date.now
 * console.log(now(), fastClock("monotonic").ns());
 * ```
 */
export function fastClock(clockOrName: Clock | string): FastClock {
  const clock = typeof clockOrName === "string" ? getClock(clockOrName) : clockOrName;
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
  const found = !plain.global ? "this clock is a fake one" : fineTwin(kind) ? onPage(clock) : onCounter(clock);
  const fast = typeof found === "string" ? exactCopy(clock, { source: kind, reason: found }) : found;
  made.set(plain, fast);
  return fast;
}

/** A copy of `plain` with some members changed. Each is set only once, which lets the JIT treat it as a constant. */
function clockOf(plain: Clock, changes: Partial<FastClock>): FastClock {
  // Descriptors keep `available` a getter. `entries` leaves out the symbol that holds the plain clock's source.
  const members = Object.fromEntries(Object.entries(Object.getOwnPropertyDescriptors(plain)));
  return Object.defineProperties({}, { ...members, ...Object.getOwnPropertyDescriptors(changes) }) as FastClock;
}

/** A fast clock that gives the plain clock's very readings, so that its waits need no margin. */
function exactCopy(plain: Clock, changes: Partial<FastClock>, keepText?: ClockSource["keepText"]): FastClock {
  return withSource(clockOf(plain, changes), { ...sourceOf(plain), marginNs: 0, keepText });
}

/** The fast form of a coarse clock, or why it has none here. */
function onPage(plain: Clock): FastClock | string {
  const source = sourceOf(plain);
  try {
    const { coarseReads } = coarse();
    const place = findCoarseReading(source.ref);
    if (typeof place === "string") return place;
    const { keepText, ...reads } = coarseReads(source, place);
    return exactCopy(plain, { source: "vvar", ...reads }, keepText);
  } catch (error) {
    // Such as a lack of descriptors to load the code with. The plain clock needs none.
    if (error instanceof ClockError) return error.message;
    throw error;
  }
}

/**
 * The fast form of a precise clock, or why it has none here. Readings from the counter and from the plain clock go
 * through the same conversions, so they stay in order.
 */
function onCounter(plain: Clock): FastClock | string {
  const status = enableCounter();
  // Without `=== false` this would not type-check for a user who has `strict` off.
  if (status.usable === false) return status.reason;
  const plainSource = sourceOf(plain);
  const line = createTimeline(plainSource.ref);
  const loadSlowly = (): void => (fake === undefined ? line.loadOutsideWindow() : plainSource.loadSlowly());
  const { lastNs } = line.window;
  const fast = clockOf(plain, {
    source: status.source,

    ms() {
      if (!tryCounter(line)) loadSlowly();
      return milliseconds();
    },

    wholeMs() {
      // When the millisecond ends, `loadSlowly` ends the window too, and the next one opens in the new millisecond.
      if (fake === undefined && line.plainReadsLeft === 0 && line.isInFirstMs(line.address) !== 0) return line.firstMs;
      loadSlowly();
      return wholeMilliseconds();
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
