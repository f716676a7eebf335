// Every timed call. Each is its own function literal, as in a real program, and stores its result where it escapes.

import microtime from "microtime";
import nanoTime from "nano-time";
import { createCounter } from "../src/counter.ts";
import {
  clocks,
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
  for (const clock of clocks.filter(({ available }) => available)) {
    const { lapNs } = stopwatch(clock);
    for (let call = 0; call < 20_000; call++) {
      numbers[0] = clock.ms() + clock.us() + clock.read(timespec).nsec + lapNs();
      kept.value = clock.ns();
      clock.stamp(stamps, call & 63);
    }
  }
}

export interface Case {
  name: string;
  run: () => void;
  /** The case that it is compared with, and the ratio that it must reach and should reach. */
  peer?: string;
  bar?: number;
  goal?: number;
}

// biome-ignore format: one case a line
export const cases: Case[] = [
  { name: "Date.now()", run() { numbers[0] = Date.now(); } },
  { name: "monotonicCoarse.ms()", run() { numbers[0] = monotonicCoarse.ms(); }, peer: "Date.now()", bar: 7, goal: 10 },
  { name: "realtimeCoarse.ms()", run() { numbers[0] = realtimeCoarse.ms(); }, peer: "Date.now()", bar: 7, goal: 10 },
  { name: "realtime.ms()", run() { numbers[0] = realtime.ms(); }, peer: "Date.now()" },
  { name: "hrtime.bigint()", run() { kept.value = process.hrtime.bigint(); } },
  { name: "monotonicCoarse.ns()", run() { kept.value = monotonicCoarse.ns(); }, peer: "hrtime.bigint()", bar: 5, goal: 8 },
  { name: "monotonic.ns()", run() { kept.value = monotonic.ns(); }, peer: "hrtime.bigint()", bar: 0.8, goal: 1.05 },
  { name: "monotonic.stamp(out, i)", run() { monotonic.stamp(stamps, 7); }, peer: "hrtime.bigint()" },
  { name: "monotonic.read(out)", run() { kept.value = monotonic.read(timespec); }, peer: "hrtime.bigint()" },
  { name: "clock_gettime(id, ts)", run() { clock_gettime(CLOCK_MONOTONIC, timespec); }, peer: "hrtime.bigint()" },
  { name: "performance.now()", run() { numbers[0] = performance.now(); } },
  { name: "monotonic.ms()", run() { numbers[0] = monotonic.ms(); }, peer: "performance.now()", bar: 1.1, goal: 1.3 },
  { name: "counter.ns()", run() { numbers[0] = counter.ns(); }, peer: "performance.now()", bar: 2.8, goal: 3.3 },
  { name: "ordered counter.ns()", run() { numbers[0] = orderedCounter.ns(); }, peer: "performance.now()", bar: 1.5, goal: 1.7 },
  { name: "microtime.now()", run() { numbers[0] = microtime.now(); } },
  { name: "realtime.us()", run() { numbers[0] = realtime.us(); }, peer: "microtime.now()", bar: 2.8, goal: 3.3 },
  { name: "nano-time", run() { keepText(nanoTime()); } },
  { name: "realtime.ns()", run() { kept.value = realtime.ns(); }, peer: "nano-time" },
  { name: "koffi, coarse clock", run() { koffiGettime(6, koffiWords); numbers[0] = koffiWords[2]; } },
  { name: "monotonicCoarse.read(out)", run() { kept.value = monotonicCoarse.read(timespec); }, peer: "koffi, coarse clock" },
  { name: "process.cpuUsage()", run() { kept.value = process.cpuUsage(); } },
  { name: "threadCpu.ms()", run() { numbers[0] = threadCpu.ms(); }, peer: "process.cpuUsage()" },
  { name: "new Date().toISOString()", run() { keepText(new Date().toISOString()); } },
  { name: "ISO, coarse, 3 digits", run() { keepText(coarseIso()); }, peer: "new Date().toISOString()", bar: 10, goal: 18 },
  ...(typeof Temporal === "undefined" ? [] : [
    { name: "Temporal.Now.instant().toString()", run() { keepText(Temporal.Now.instant().toString()); } },
    { name: "ISO, fine, 9 digits", run() { keepText(fineIso()); }, peer: "Temporal.Now.instant().toString()", bar: 2, goal: 3 },
  ]),
  { name: "hrtime.bigint() difference", run() { const now = process.hrtime.bigint(); kept.value = now - lastLap; lastLap = now; } },
  { name: "stopwatch.lapNs()", run() { numbers[0] = watch.lapNs(); }, peer: "hrtime.bigint() difference", bar: 1.1, goal: 1.4 },
];
