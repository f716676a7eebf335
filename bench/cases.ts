// Every timed call. Each is its own function literal, as in a real program, and stores its result where it escapes.

import { dlopen, ptr } from "bun:ffi";
import microtime from "microtime";
import nanoTime from "nano-time";
import { createCounter, fastClock } from "../src/counter.ts";
import {
  boottime,
  clocks,
  getClock,
  monotonic,
  monotonicCoarse,
  monotonicRaw,
  realtime,
  realtimeCoarse,
  stopwatch,
  Timespec,
  tai,
  threadCpu,
} from "../src/index.ts";
import { CLOCK_MONOTONIC, CLOCK_MONOTONIC_COARSE, clock_gettime } from "../src/posix.ts";
import { isoCases, keepText } from "./iso-cases.ts";
import { FLOOR_LIBRARY } from "./report.ts";

export const numbers = new Float64Array(new ArrayBuffer(8));
export const kept: { value: unknown } = { value: undefined };

const timespec = new Timespec();
const reading = realtime.read();
const fastClocks = [realtime, tai, monotonic, monotonicRaw, boottime, realtimeCoarse, monotonicCoarse].map(fastClock);
const [fastWall, fastTai, fastSteady, fastRaw, fastBoot, fastCoarseWall, fastCoarseSteady] = fastClocks;
const now = fastWall.wholeMs;
const byName = new Map(clocks.map((clock) => [clock.name, clock]));
const names = ["monotonic", "CLOCK_REALTIME"];
let turn = 0;
const stamps = new BigInt64Array(64);
const counter = createCounter();
const orderedCounter = createCounter({ ordered: true });
const watch = stopwatch();
let lastLap = process.hrtime.bigint();

const words = new Int32Array(new ArrayBuffer(16));
const wordsAddress = ptr(words);
const view = new Timespec(words.buffer);
const { clock_gettime: bareGettime } = dlopen("libc.so.6", {
  clock_gettime: { args: ["i32", "ptr"], returns: "i32" },
}).symbols;
const { bare_cycles: bareCycles, floor_ns: loopInC } = dlopen(FLOOR_LIBRARY, {
  bare_cycles: { args: [], returns: "i32" },
  floor_ns: { args: ["i32"], returns: "f64" },
}).symbols;
// Merely loading koffi crashes Bun 1.3.
const koffi = Bun.semver.satisfies(Bun.version, ">=1.4") ? require("koffi") : undefined;
const koffiGettime = koffi?.load("libc.so.6").func("int clock_gettime(int id, void *ts)");

/** Makes the library's shared code see every clock and form first, so that it is not tuned to one alone. */
export function warmUp(): void {
  for (const clock of [...clocks.filter(({ available }) => available), ...fastClocks]) {
    const { lapNs } = stopwatch(clock);
    for (let call = 0; call < 20_000; call++) {
      numbers[0] =
        clock.ms() + clock.wholeMs() + clock.us() + clock.read(timespec).nsec + clock.read(view).nsec + lapNs();
      kept.value = clock.ns();
      clock.stamp(stamps, call & 63);
    }
  }
}

export interface Case {
  name: string;
  run?: () => void;
  /** In place of `run`, for a loop in C: times a batch by itself, and gives the nanoseconds of one call. */
  timeItself?: () => number;
  /** The case that it is compared with, and how many times as fast it must be and should be. */
  peer?: string;
  bar?: number;
  goal?: number;
}

const HRTIME = "hrtime.bigint()";
const TWO_NOWS = "two performance.now()";
const NEAR_GETTIME = { peer: "bare clock_gettime, coarse", bar: 0.85, goal: 1 };
const COARSE_IN_C = "the coarse read in C";
const THRICE = { bar: 2, goal: 3 };
const HALF_AGAIN = { bar: 1.5, goal: 2 };
const TWICE_C = { peer: COARSE_IN_C, bar: 2, goal: 2 };
const NEAR_RDTSC = { peer: "bare rdtsc", bar: 1 / 1.15, goal: 1 };

// biome-ignore format: one case a line
export const cases: Case[] = [
  { name: "bare clock_gettime, coarse", run() { bareGettime(6, wordsAddress); numbers[0] = words[2]; } },
  { name: "monotonicCoarse.ms()", run() { numbers[0] = monotonicCoarse.ms(); }, ...NEAR_GETTIME },
  { name: "realtimeCoarse.ms() against bare", run() { numbers[0] = realtimeCoarse.ms(); }, ...NEAR_GETTIME },
  { name: "monotonicCoarse.us()", run() { numbers[0] = monotonicCoarse.us(); }, ...NEAR_GETTIME },
  { name: "monotonicCoarse.ns()", run() { kept.value = monotonicCoarse.ns(); }, ...NEAR_GETTIME },
  { name: "monotonicCoarse.read(out)", run() { numbers[0] = monotonicCoarse.read(timespec).nsec; }, ...NEAR_GETTIME },
  { name: "monotonicCoarse.read(view)", run() { monotonicCoarse.read(view); numbers[0] = words[2]; }, ...NEAR_GETTIME },
  { name: "monotonicCoarse.stamp(out, i)", run() { monotonicCoarse.stamp(stamps, 7); }, ...NEAR_GETTIME },
  { name: "realtimeCoarse.us()", run() { numbers[0] = realtimeCoarse.us(); }, ...NEAR_GETTIME },
  { name: "realtimeCoarse.ns()", run() { kept.value = realtimeCoarse.ns(); }, ...NEAR_GETTIME },
  { name: "fast monotonicCoarse.ms() against plain", run() { numbers[0] = fastCoarseSteady.ms(); }, peer: "monotonicCoarse.ms()", ...THRICE },
  { name: "fast monotonicCoarse.us() against plain", run() { numbers[0] = fastCoarseSteady.us(); }, peer: "monotonicCoarse.us()", ...THRICE },
  { name: "fast monotonicCoarse.ns() against plain", run() { kept.value = fastCoarseSteady.ns(); }, peer: "monotonicCoarse.ns()", ...THRICE },
  { name: "fast realtimeCoarse.ms() against plain", run() { numbers[0] = fastCoarseWall.ms(); }, peer: "realtimeCoarse.ms()", ...THRICE },
  { name: "fast realtimeCoarse.us() against plain", run() { numbers[0] = fastCoarseWall.us(); }, peer: "realtimeCoarse.us()", ...THRICE },
  { name: "fast realtimeCoarse.ns() against plain", run() { kept.value = fastCoarseWall.ns(); }, peer: "realtimeCoarse.ns()", ...THRICE },
  { name: "fast monotonicCoarse.read(out) against plain", run() { numbers[0] = fastCoarseSteady.read(timespec).nsec; }, peer: "monotonicCoarse.read(out)", ...HALF_AGAIN },
  { name: "fast monotonicCoarse.read(view) against plain", run() { fastCoarseSteady.read(view); numbers[0] = words[2]; }, peer: "monotonicCoarse.read(view)", ...HALF_AGAIN },
  { name: "fast monotonicCoarse.stamp(out, i) against plain", run() { fastCoarseSteady.stamp(stamps, 7); }, peer: "monotonicCoarse.stamp(out, i)", ...HALF_AGAIN },
  { name: COARSE_IN_C, timeItself: () => loopInC(CLOCK_MONOTONIC_COARSE) },
  { name: "fastClock(monotonicCoarse).ms()", run() { numbers[0] = fastCoarseSteady.ms(); }, ...TWICE_C },
  { name: "fastClock(monotonicCoarse).us()", run() { numbers[0] = fastCoarseSteady.us(); }, ...TWICE_C },
  { name: "fastClock(monotonicCoarse).ns()", run() { kept.value = fastCoarseSteady.ns(); }, ...TWICE_C },
  { name: "bare rdtsc", run() { numbers[0] = bareCycles(); } },
  { name: "fast realtime.wholeMs() against bare", run() { numbers[0] = now(); }, ...NEAR_RDTSC },
  { name: "fast realtime.ms() against bare", run() { numbers[0] = fastWall.ms(); }, ...NEAR_RDTSC },
  { name: "fast realtime.us() against bare", run() { numbers[0] = fastWall.us(); }, ...NEAR_RDTSC },
  { name: "fast tai.ms() against bare", run() { numbers[0] = fastTai.ms(); }, ...NEAR_RDTSC },
  { name: "fast tai.us() against bare", run() { numbers[0] = fastTai.us(); }, ...NEAR_RDTSC },
  { name: "fast monotonic.ms() against bare", run() { numbers[0] = fastSteady.ms(); }, ...NEAR_RDTSC },
  { name: "fast monotonic.us() against bare", run() { numbers[0] = fastSteady.us(); }, ...NEAR_RDTSC },
  { name: "fast monotonicRaw.ms() against bare", run() { numbers[0] = fastRaw.ms(); }, ...NEAR_RDTSC },
  { name: "fast monotonicRaw.us() against bare", run() { numbers[0] = fastRaw.us(); }, ...NEAR_RDTSC },
  { name: "fast boottime.ms() against bare", run() { numbers[0] = fastBoot.ms(); }, ...NEAR_RDTSC },
  { name: "fast boottime.us() against bare", run() { numbers[0] = fastBoot.us(); }, ...NEAR_RDTSC },
  { name: "counter.ns() against bare", run() { numbers[0] = counter.ns(); }, ...NEAR_RDTSC },
  { name: "counter.ms() against bare", run() { numbers[0] = counter.ms(); }, ...NEAR_RDTSC },
  { name: "clock_gettime in C", timeItself: () => loopInC(CLOCK_MONOTONIC) },
  { name: "monotonic.read(out)", run() { kept.value = monotonic.read(timespec); }, peer: "clock_gettime in C" },
  { name: "fastClock(monotonic).read(out)", run() { kept.value = fastSteady.read(timespec); }, peer: "clock_gettime in C" },
  { name: "Date.now()", run() { numbers[0] = Date.now(); } },
  { name: "realtimeCoarse.ms()", run() { numbers[0] = realtimeCoarse.ms(); }, peer: "Date.now()" },
  { name: "fastClock(realtimeCoarse).ms()", run() { numbers[0] = fastCoarseWall.ms(); }, peer: "Date.now()" },
  { name: "realtime.ms()", run() { numbers[0] = realtime.ms(); }, peer: "Date.now()" },
  { name: "fastClock(realtime).ms()", run() { numbers[0] = fastWall.ms(); }, peer: "Date.now()", bar: 2.4, goal: 3.3 },
  { name: "fastClock(realtime).wholeMs()", run() { numbers[0] = now(); }, peer: "Date.now()", bar: 2.6, goal: 3.3 },
  { name: HRTIME, run() { kept.value = process.hrtime.bigint(); } },
  { name: "monotonic.ns()", run() { kept.value = monotonic.ns(); }, peer: HRTIME, bar: 0.8, goal: 1.05 },
  { name: "monotonic.stamp(out, i)", run() { monotonic.stamp(stamps, 7); }, peer: HRTIME },
  { name: "fastClock(realtime).ns()", run() { kept.value = fastWall.ns(); }, peer: HRTIME, bar: 2, goal: 3 },
  { name: "fastClock(realtime).stamp(out, i)", run() { fastWall.stamp(stamps, 7); }, peer: HRTIME, bar: 2, goal: 3 },
  { name: "timespec.toNs()", run() { reading.nsec = turn++ & 1023; kept.value = reading.toNs(); }, peer: HRTIME, bar: 1.5, goal: 3 },
  { name: "Timespec.fromNs(ns)", run() { kept.value = Timespec.fromNs(lastLap); }, peer: HRTIME },
  { name: "view.toNs()", run() { kept.value = view.toNs(); }, peer: HRTIME, bar: 1.5, goal: 3 },
  { name: "process.hrtime()", run() { const [sec, nsec] = process.hrtime(); numbers[0] = sec + nsec; } },
  { name: "{ sec, nsec } = realtime.read()", run() { const { sec, nsec } = realtime.read(); numbers[0] = sec + nsec; }, peer: "process.hrtime()", bar: 1.2, goal: 1.7 },
  { name: "{ sec, nsec } = fastClock(realtime).read()", run() { const { sec, nsec } = fastWall.read(); numbers[0] = sec + nsec; }, peer: "process.hrtime()" },
  { name: "clock_gettime(id, new Timespec())", run() { const ts = new Timespec(); clock_gettime(CLOCK_MONOTONIC, ts); kept.value = ts; }, peer: "process.hrtime()" },
  { name: "performance.now()", run() { numbers[0] = performance.now(); } },
  { name: "monotonic.ms()", run() { numbers[0] = monotonic.ms(); }, peer: "performance.now()", bar: 1.1, goal: 1.3 },
  { name: "counter.ns()", run() { numbers[0] = counter.ns(); }, peer: "performance.now()", bar: 2.8, goal: 3.3 },
  { name: "ordered counter.ns()", run() { numbers[0] = orderedCounter.ns(); }, peer: "performance.now()", bar: 1, goal: 1.3 },
  { name: TWO_NOWS, run() { const start = performance.now(); numbers[0] = performance.now() - start; } },
  { name: "stopwatch().elapsedNs()", run() { numbers[0] = stopwatch().elapsedNs(); }, peer: TWO_NOWS, bar: 1.1, goal: 1.3 },
  { name: "stopwatch(fast).elapsedNs()", run() { numbers[0] = stopwatch(fastSteady).elapsedNs(); }, peer: TWO_NOWS, bar: 2, goal: 3 },
  { name: "a new stopwatch that is kept", run() { const made = stopwatch(); kept.value = made; numbers[0] = made.elapsedNs(); }, peer: TWO_NOWS },
  { name: "a new fast stopwatch that is kept", run() { const made = stopwatch(fastSteady); kept.value = made; numbers[0] = made.elapsedNs(); }, peer: TWO_NOWS },
  { name: "hrtime.bigint() difference", run() { const now = process.hrtime.bigint(); kept.value = now - lastLap; lastLap = now; } },
  { name: "stopwatch.lapNs()", run() { numbers[0] = watch.lapNs(); }, peer: "hrtime.bigint() difference", bar: 1.1, goal: 1.4 },
  { name: "microtime.now()", run() { numbers[0] = microtime.now(); } },
  { name: "realtime.us()", run() { numbers[0] = realtime.us(); }, peer: "microtime.now()", bar: 2.8, goal: 3.3 },
  { name: "fastClock(realtime).us()", run() { numbers[0] = fastWall.us(); }, peer: "microtime.now()", bar: 6, goal: 8 },
  { name: "nano-time", run() { keepText(nanoTime()); } },
  { name: "realtime.ns()", run() { kept.value = realtime.ns(); }, peer: "nano-time" },
  { name: "process.cpuUsage()", run() { kept.value = process.cpuUsage(); } },
  { name: "threadCpu.ms()", run() { numbers[0] = threadCpu.ms(); }, peer: "process.cpuUsage()" },
  { name: "Map.get(name)", run() { kept.value = byName.get(names[turn++ & 1]); } },
  { name: "getClock(name)", run() { kept.value = getClock(names[turn++ & 1]); }, peer: "Map.get(name)" },
  ...(koffi === undefined ? [] : [
    { name: "koffi, coarse clock", run() { koffiGettime(6, words); numbers[0] = words[2]; } },
    { name: "realtimeCoarse.read(view)", run() { kept.value = realtimeCoarse.read(view); }, peer: "koffi, coarse clock" },
  ]),
  ...isoCases,
];
