// The timed calls that make ISO text. Each is its own function literal, and stores its result where it escapes.

import { fastClock } from "../src/counter.ts";
import { formatIso, isoFormatter, realtime, realtimeCoarse } from "../src/index.ts";

export const keptText = { text: "", characters: 0 };

/** Reading a character flattens a rope, which is what any real reader of the text has to do. */
export function keepText(text: string): void {
  keptText.characters = text.charCodeAt(0) + text.charCodeAt(text.length - 2);
  keptText.text = text;
}

const fastIso = isoFormatter({ clock: fastClock(realtime), digits: 9 });
const fastIsoMs = isoFormatter({ clock: fastClock(realtime) });
const coarseIso = isoFormatter({ clock: realtimeCoarse });
const fastCoarseIso = isoFormatter({ clock: fastClock(realtimeCoarse) });
const fastCoarseIsoNs = isoFormatter({ clock: fastClock(realtimeCoarse), digits: 9 });
const fineIso = isoFormatter({ digits: 9 });
const timeZone = "Europe/Berlin";
const zonedCoarseIso = isoFormatter({ clock: realtimeCoarse, timeZone });
const zonedFineIso = isoFormatter({ digits: 9, timeZone });
const zonedFastIso = isoFormatter({ clock: fastClock(realtime), digits: 9, timeZone });
const spaced = (step: bigint) =>
  Array.from({ length: 4096 }, (_, at) => 1_797_749_813_123_456_789n + BigInt(at) * step);
const msApart = spaced(1_000_000n);
const daysApart = spaced(100_000_123_456_789n);
let turn = 0;

const TEMPORAL = "Temporal from ns";
const ZONED_TEMPORAL = "Temporal from ns, in a zone";
const ZONED_TEMPORAL_DAYS = "Temporal from ns, in a zone, a day apart";

// biome-ignore format: one case a line
export const isoCases = [
  { name: "new Date().toISOString()", run() { keepText(new Date().toISOString()); } },
  { name: "ISO, coarse, 3 digits", run() { keepText(coarseIso()); }, peer: "new Date().toISOString()", bar: 10, goal: 18 },
  { name: "ISO, fast coarse, 3 digits", run() { keepText(fastCoarseIso()); }, peer: "new Date().toISOString()" },
  { name: "ISO, fast coarse, 3 digits, against plain", run() { keepText(fastCoarseIso()); }, peer: "ISO, coarse, 3 digits", bar: 2.2, goal: 3 },
  { name: "ISO, fast coarse, 9 digits, against plain", run() { keepText(fastCoarseIsoNs()); }, peer: "ISO, coarse, 3 digits", bar: 2.2, goal: 3 },
  { name: "ISO, fast, 3 digits", run() { keepText(fastIsoMs()); }, peer: "new Date().toISOString()" },
  { name: "ISO in a zone, coarse, 3 digits", run() { keepText(zonedCoarseIso()); }, peer: "ISO, coarse, 3 digits", bar: 0.9, goal: 1 },
  ...(typeof Temporal === "undefined" ? [] : [
    { name: "Temporal.Now.instant().toString()", run() { keepText(Temporal.Now.instant().toString()); } },
    { name: "ISO, fine, 9 digits", run() { keepText(fineIso()); }, peer: "Temporal.Now.instant().toString()", bar: 2, goal: 3 },
    { name: "ISO, fast, 9 digits", run() { keepText(fastIso()); }, peer: "Temporal.Now.instant().toString()" },
    { name: TEMPORAL, run() { keepText(Temporal.Instant.fromEpochNanoseconds(msApart[turn++ & 4095]).toString()); } },
    { name: "formatIso, 1 ms apart", run() { keepText(formatIso(msApart[turn++ & 4095])); }, peer: TEMPORAL, bar: 2, goal: 3 },
    { name: "formatIso, a day apart", run() { keepText(formatIso(daysApart[turn++ & 4095])); }, peer: TEMPORAL },
    { name: "ISO in a zone, fine, 9 digits", run() { keepText(zonedFineIso()); }, peer: "ISO, fine, 9 digits", bar: 0.9, goal: 1 },
    { name: "ISO in a zone, fast, 9 digits", run() { keepText(zonedFastIso()); }, peer: "ISO, fast, 9 digits", bar: 0.9, goal: 1 },
    { name: ZONED_TEMPORAL, run() { keepText(Temporal.Instant.fromEpochNanoseconds(msApart[turn++ & 4095]).toString({ timeZone })); } },
    { name: "formatIso in a zone, 1 ms apart", run() { keepText(formatIso(msApart[turn++ & 4095], { timeZone })); }, peer: ZONED_TEMPORAL, bar: 3, goal: 5 },
    { name: "formatIso in the local zone, 1 ms apart", run() { keepText(formatIso(msApart[turn++ & 4095], { timeZone: "local" })); }, peer: ZONED_TEMPORAL, bar: 3, goal: 5 },
    { name: ZONED_TEMPORAL_DAYS, run() { keepText(Temporal.Instant.fromEpochNanoseconds(daysApart[turn++ & 4095]).toString({ timeZone })); } },
    { name: "formatIso in a zone, a day apart", run() { keepText(formatIso(daysApart[turn++ & 4095], { timeZone })); }, peer: ZONED_TEMPORAL_DAYS, bar: 3, goal: 5 },
  ]),
];
