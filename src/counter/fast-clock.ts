import type { Clock } from "../clock/clock.js";
import { getClock, monotonic, realtime } from "../clock/named.js";
import { type ClockSource, sourceOf, withSource } from "../clock/source.js";
import { Timespec, takeReading, viewOf } from "../clock/timespec.js";
import { outOfRange } from "../kernel/errors.js";
import { copyReading } from "../kernel/timespec.js";
import { enableCounter, FAST_KINDS, type FastKind, native, timelines } from "./hardware.js";
import { isPlainRead, msOn, nsecOn, nsOn, slowLoader, stampOn, usOn } from "./reads.js";

/** A clock read from the CPU's counter, within 2 µs of the kernel's. */
export interface FastClock extends Clock {
  /** What it reads: the counter, or after a fallback the plain clock. */
  readonly source: "tsc" | "cntvct" | FastKind;
  /** Why it fell back. */
  readonly reason?: string;
}

/** Twice the bound, because a span has two ends. */
const MARGIN_NS = 4000;

const made = new WeakMap<ClockSource, FastClock>();

/** `realtime`, `tai`, `monotonic`, `monotonicRaw` or `boottime`, at the cost of reading the CPU's counter. */
export function fastClock(clock: Clock): FastClock {
  const source = sourceOf(clock);
  return made.get(source) ?? createFastClock(clock, source);
}

function createFastClock(clock: Clock, plain: ClockSource): FastClock {
  // Perhaps another installed copy's.
  if (plain.marginNs !== undefined) return clock as FastClock;
  const kind = FAST_KINDS.find((known) => known === plain.ref.kind);
  if (!kind) throw outOfRange(`${plain.ref.name} has no fast form; the clocks that do are ${FAST_KINDS.join(", ")}`);
  if (plain.global && clock !== getClock(kind)) return fastClock(getClock(kind));
  const status = plain.global ? enableCounter() : { usable: false as const, reason: "this clock is a fake one" };
  const fast = status.usable
    ? onCounter(clock, kind, status.source)
    : withSource(clockOf(clock, { source: kind, reason: status.reason }), { ...plain, marginNs: 0 });
  made.set(plain, fast);
  return fast;
}

/** Each member is defined once, because the JIT takes a property that has been replaced for a variable. */
function clockOf(plain: Clock, changes: Partial<FastClock>): FastClock {
  // Through `entries`, which keeps `available` a getter and leaves out the plain clock's source.
  const members = Object.fromEntries(Object.entries(Object.getOwnPropertyDescriptors(plain)));
  return Object.defineProperties({}, { ...members, ...Object.getOwnPropertyDescriptors(changes) }) as FastClock;
}

const { realtime: wall, monotonic: steady } = timelines;

/** To the JIT a variable of a closure that is made twice is no constant, which costs up to a third of a read. */
const WRITTEN_OUT: Partial<Record<FastKind, Partial<Clock>>> = {
  realtime: {
    ms: () => (isPlainRead(wall) ? realtime.ms() : msOn(wall)),
    us: () => (isPlainRead(wall) ? realtime.us() : usOn(wall)),
    ns: () => (isPlainRead(wall) ? realtime.ns() : nsOn(wall)),
    stamp: (out, at) => (isPlainRead(wall) ? realtime.stamp(out, at) : stampOn(wall, out, at)),
  },
  monotonic: {
    ms: () => (isPlainRead(steady) ? monotonic.ms() : msOn(steady)),
    us: () => (isPlainRead(steady) ? monotonic.us() : usOn(steady)),
    ns: () => (isPlainRead(steady) ? monotonic.ns() : nsOn(steady)),
    stamp: (out, at) => (isPlainRead(steady) ? monotonic.stamp(out, at) : stampOn(steady, out, at)),
  },
};

function onCounter(plain: Clock, kind: FastKind, source: FastClock["source"]): FastClock {
  const line = timelines[kind];
  const loadSlowly = slowLoader(line, plain);
  const fast = clockOf(plain, {
    source,
    // A rare read runs on cold caches, where every function is costly, so it goes straight to the plain clock.
    ms: () => (isPlainRead(line) ? plain.ms() : msOn(line)),
    us: () => (isPlainRead(line) ? plain.us() : usOn(line)),
    ns: () => (isPlainRead(line) ? plain.ns() : nsOn(line)),
    stamp: (out, at) => (isPlainRead(line) ? plain.stamp(out, at) : stampOn(line, out, at)),
    ...WRITTEN_OUT[kind],

    read(out = new Timespec()) {
      const view = viewOf("out", out);
      if (nsecOn(line) < 0) loadSlowly();
      if (view === undefined) return takeReading(out);
      copyReading(view);
      return out;
    },
  });
  const cycles = Object.assign(line, { read: native.plain });
  return withSource(fast, { ...sourceOf(plain), cycles, loadSlowly, marginNs: MARGIN_NS });
}
