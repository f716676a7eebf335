// Every timed call. Each is its own function literal, as in a real program, and stores its result where it escapes.

import microtime from "microtime";
import nanoTime from "nano-time";
import { createCounter, fastClock } from "../src/counter.ts";
import {
  boottime,
  clocks,
  formatIso,
  getClock,
  isoFormatter,
  monotonic,
  monotonicCoarse,
  realtime,
  realtimeCoarse,
  stopwatch,
  Timespec,
  threadCpu,
} from "../src/index.ts";
import { CLOCK_MONOTONIC, clock_gettime } from "../src/posix.ts";

export const numbers = new Float64Array(new ArrayBuffer(8));
export const kept: { value: unknown } = { value: undefined };

/** Reading a character flattens a rope, which is what any real reader of the text has to do. */
function keepText(text: string): void {
  numbers[0] = text.charCodeAt(0) + text.charCodeAt(text.length - 2);
  kept.value = text;
}

const timespec = new Timespec();
const view = new Timespec(new ArrayBuffer(16));
const reading = realtime.read();
const fastWall = fastClock(realtime);
const fastSteady = fastClock(monotonic);
const fastIso = isoFormatter({ clock: fastWall, digits: 9 });
const fastIsoMs = isoFormatter({ clock: fastWall });
const byName = new Map(clocks.map((clock) => [clock.name, clock]));
const names = ["monotonic", "CLOCK_REALTIME"];
const spaced = (step: bigint) =>
  Array.from({ length: 4096 }, (_, at) => 1_797_749_813_123_456_789n + BigInt(at) * step);
const msApart = spaced(1_000_000n);
const daysApart = spaced(100_000_123_456_789n);
let turn = 0;
const stamps = new BigInt64Array(64);
const counter = createCounter();
const orderedCounter = createCounter({ ordered: true });
const coarseIso = isoFormatter({ clock: realtimeCoarse });
const fineIso = isoFormatter({ digits: 9 });
const watch = stopwatch();
// Merely loading koffi crashes Bun 1.3, where its case has to be filtered out.
const koffi = Bun.semver.satisfies(Bun.version, ">=1.4") ? require("koffi") : undefined;
const koffiGettime = koffi?.load("libc.so.6").func("int clock_gettime(int id, void *ts)");
const koffiWords = new Int32Array(new ArrayBuffer(16));
let lastLap = process.hrtime.bigint();

/** Makes the library's shared code see every clock and form first, so that it is not tuned to one alone. */
export function warmUp(): void {
  for (const clock of [...clocks.filter(({ available }) => available), fastWall, fastSteady, fastClock(boottime)]) {
    const { lapNs } = stopwatch(clock);
    for (let call = 0; call < 20_000; call++) {
      numbers[0] = clock.ms() + clock.us() + clock.read(timespec).nsec + clock.read(view).nsec + lapNs();
      kept.value = clock.ns();
      clock.stamp(stamps, call & 63);
    }
  }
}

export interface Case {
  name: string;
  run?: () => void;
  /** For a C loop, in place of `run`: the clock id, or -1 for the CPU's counter. */
  floor?: number;
  /** The case that it is compared with, and how many times as fast it must be and should be. */
  peer?: string;
  bar?: number;
  goal?: number;
}

const HRTIME = "hrtime.bigint()";
const TWO_NOWS = "two performance.now()";
const TEMPORAL = "Temporal from ns";
/** At most 1.6 times the cost of the C loop, and at best 1.1. */
const NEAR_C = { peer: "C loop, coarse", bar: 1 / 1.6, goal: 1 / 1.1 };

// biome-ignore format: one case a line
export const cases: Case[] = [
  { name: "C loop, coarse", floor: 6 },
  { name: "monotonicCoarse.ms()", run() { numbers[0] = monotonicCoarse.ms(); }, ...NEAR_C },
  { name: "monotonicCoarse.us()", run() { numbers[0] = monotonicCoarse.us(); }, ...NEAR_C },
  { name: "monotonicCoarse.ns()", run() { kept.value = monotonicCoarse.ns(); }, ...NEAR_C },
  { name: "monotonicCoarse.read(out)", run() { kept.value = monotonicCoarse.read(timespec); }, ...NEAR_C },
  { name: "monotonicCoarse.read(view)", run() { kept.value = monotonicCoarse.read(view); }, ...NEAR_C },
  { name: "C loop, fine", floor: 1 },
  { name: "monotonic.read(out)", run() { kept.value = monotonic.read(timespec); }, peer: "C loop, fine" },
  { name: "fast monotonic.ms()", run() { numbers[0] = fastSteady.ms(); }, peer: "C loop, fine" },
  { name: "C loop, rdtsc", floor: -1 },
  { name: "counter.ms()", run() { numbers[0] = counter.ms(); }, peer: "C loop, rdtsc" },
  { name: "Date.now()", run() { numbers[0] = Date.now(); } },
  { name: "realtimeCoarse.ms()", run() { numbers[0] = realtimeCoarse.ms(); }, peer: "Date.now()" },
  { name: "realtime.ms()", run() { numbers[0] = realtime.ms(); }, peer: "Date.now()" },
  { name: "fast realtime.ms()", run() { numbers[0] = fastWall.ms(); }, peer: "Date.now()", bar: 2.4, goal: 3.3 },
  { name: HRTIME, run() { kept.value = process.hrtime.bigint(); } },
  { name: "monotonic.ns()", run() { kept.value = monotonic.ns(); }, peer: HRTIME, bar: 0.8, goal: 1.05 },
  { name: "monotonic.stamp(out, i)", run() { monotonic.stamp(stamps, 7); }, peer: HRTIME },
  { name: "fast realtime.ns()", run() { kept.value = fastWall.ns(); }, peer: HRTIME, bar: 2, goal: 3 },
  { name: "fast realtime.stamp(out, i)", run() { fastWall.stamp(stamps, 7); }, peer: HRTIME, bar: 2, goal: 3 },
  { name: "timespec.toNs()", run() { reading.nsec = turn++ & 1023; kept.value = reading.toNs(); }, peer: HRTIME, bar: 1.5, goal: 3 },
  { name: "view.toNs()", run() { kept.value = view.toNs(); }, peer: HRTIME, bar: 1.5, goal: 3 },
  { name: "process.hrtime()", run() { const [sec, nsec] = process.hrtime(); numbers[0] = sec + nsec; } },
  { name: "{ sec, nsec } = realtime.read()", run() { const { sec, nsec } = realtime.read(); numbers[0] = sec + nsec; }, peer: "process.hrtime()", bar: 1.2, goal: 1.7 },
  { name: "the same, fast", run() { const { sec, nsec } = fastWall.read(); numbers[0] = sec + nsec; }, peer: "process.hrtime()" },
  { name: "clock_gettime(id, new Timespec())", run() { const ts = new Timespec(); clock_gettime(CLOCK_MONOTONIC, ts); kept.value = ts; }, peer: "process.hrtime()" },
  { name: "performance.now()", run() { numbers[0] = performance.now(); } },
  { name: "monotonic.ms()", run() { numbers[0] = monotonic.ms(); }, peer: "performance.now()", bar: 1.1, goal: 1.3 },
  { name: "counter.ns()", run() { numbers[0] = counter.ns(); }, peer: "performance.now()", bar: 2.8, goal: 3.3 },
  { name: "ordered counter.ns()", run() { numbers[0] = orderedCounter.ns(); }, peer: "performance.now()", bar: 1.5, goal: 1.7 },
  { name: TWO_NOWS, run() { const start = performance.now(); numbers[0] = performance.now() - start; } },
  { name: "stopwatch().elapsedNs()", run() { numbers[0] = stopwatch().elapsedNs(); }, peer: TWO_NOWS, bar: 1.1, goal: 1.3 },
  { name: "stopwatch(fast).elapsedNs()", run() { numbers[0] = stopwatch(fastSteady).elapsedNs(); }, peer: TWO_NOWS, bar: 2, goal: 3 },
  { name: "a new stopwatch that is kept", run() { const made = stopwatch(); kept.value = made; numbers[0] = made.elapsedNs(); }, peer: TWO_NOWS },
  { name: "a new fast one that is kept", run() { const made = stopwatch(fastSteady); kept.value = made; numbers[0] = made.elapsedNs(); }, peer: TWO_NOWS },
  { name: "hrtime.bigint() difference", run() { const now = process.hrtime.bigint(); kept.value = now - lastLap; lastLap = now; } },
  { name: "stopwatch.lapNs()", run() { numbers[0] = watch.lapNs(); }, peer: "hrtime.bigint() difference", bar: 1.1, goal: 1.4 },
  { name: "microtime.now()", run() { numbers[0] = microtime.now(); } },
  { name: "realtime.us()", run() { numbers[0] = realtime.us(); }, peer: "microtime.now()", bar: 2.8, goal: 3.3 },
  { name: "fast realtime.us()", run() { numbers[0] = fastWall.us(); }, peer: "microtime.now()", bar: 6, goal: 8 },
  { name: "nano-time", run() { keepText(nanoTime()); } },
  { name: "realtime.ns()", run() { kept.value = realtime.ns(); }, peer: "nano-time" },
  { name: "koffi, coarse clock", run() { koffiGettime(6, koffiWords); numbers[0] = koffiWords[2]; } },
  { name: "realtimeCoarse.read(view)", run() { kept.value = realtimeCoarse.read(view); }, peer: "koffi, coarse clock" },
  { name: "process.cpuUsage()", run() { kept.value = process.cpuUsage(); } },
  { name: "threadCpu.ms()", run() { numbers[0] = threadCpu.ms(); }, peer: "process.cpuUsage()" },
  { name: "Map.get(name)", run() { kept.value = byName.get(names[turn++ & 1]); } },
  { name: "getClock(name)", run() { kept.value = getClock(names[turn++ & 1]); }, peer: "Map.get(name)" },
  { name: "new Date().toISOString()", run() { keepText(new Date().toISOString()); } },
  { name: "ISO, coarse, 3 digits", run() { keepText(coarseIso()); }, peer: "new Date().toISOString()", bar: 10, goal: 18 },
  { name: "ISO, fast, 3 digits", run() { keepText(fastIsoMs()); }, peer: "new Date().toISOString()" },
  ...(typeof Temporal === "undefined" ? [] : [
    { name: "Temporal.Now.instant().toString()", run() { keepText(Temporal.Now.instant().toString()); } },
    { name: "ISO, fine, 9 digits", run() { keepText(fineIso()); }, peer: "Temporal.Now.instant().toString()", bar: 2, goal: 3 },
    { name: "ISO, fast, 9 digits", run() { keepText(fastIso()); }, peer: "Temporal.Now.instant().toString()" },
    { name: TEMPORAL, run() { keepText(Temporal.Instant.fromEpochNanoseconds(msApart[turn++ & 4095]).toString()); } },
    { name: "formatIso, 1 ms apart", run() { keepText(formatIso(msApart[turn++ & 4095])); }, peer: TEMPORAL, bar: 2, goal: 3 },
    { name: "formatIso, a day apart", run() { keepText(formatIso(daysApart[turn++ & 4095])); }, peer: TEMPORAL },
  ]),
];
