import { outOfRange } from "../kernel/errors.js";
import { isUtc } from "../kernel/kinds.js";
import { splitNs } from "../kernel/nanoseconds.js";
import { isSecondOf, nanosecondOfSecond, rememberSecond, seconds } from "../kernel/timespec.js";
import { checkOptions, wrongType } from "./arguments.js";
import type { Clock } from "./clock.js";
import { realtime } from "./named.js";
import { loadFrom, sourceOf } from "./source.js";
import { TIME_OBJECTS, type TimeObject, timeObjectToNs } from "./units.js";

/** How many digits follow the seconds. */
export type IsoDigits = 0 | 3 | 6 | 9;

/** Options of `isoFormatter`. */
export interface IsoFormatterOptions {
  /** `realtime` (the default), `realtimeCoarse`, `realtimeAlarm` or `fastClock(realtime)`. */
  clock?: Clock | undefined;
  /** Default 3. */
  digits?: IsoDigits | undefined;
}

function checkDigits(digits: unknown): void {
  if (digits === 9 || digits === 6 || digits === 3 || digits === 0) return;
  if (typeof digits !== "number") throw wrongType("digits", "a number", digits);
  throw outOfRange(`digits must be 0, 3, 6 or 9, got ${digits}`);
}

/** `Date` and `Temporal` both end a hundred million days either side of 1970. */
const LAST_SECOND = 8.64e12;
const ZERO = 0x30;
const LETTER_Z = 0x5a;
const FULL_STOP = 0x2e;

// The text is edited as bytes and decoded in one step. Joining strings would make a rope, which costs more when its
// reader flattens it. Sharing the bytes is safe: they are a pure function of `shown`, and of what each call writes.
const TEMPLATE = "+000000-00-00T00:00:00.000000000Z";
const AT = { year: 1, month: 8, day: 11, hour: 14, minute: 17, second: 20, stop: 22, fraction: 23 } as const;
const bytes = new Uint8Array(new ArrayBuffer(TEMPLATE.length));
/** The same memory, filled in on first use, because the first `Buffer` adds half a millisecond to an import. */
const text = {} as { buffer: Buffer & { latin1Slice(start: number, end: number): string } };
const shown = { second: NaN, start: 0 };

const writeTwoDigits = (at: number, value: number): void => {
  // Division by multiplication, exact below 1000.
  const tens = (value * 205) >> 11;
  bytes[at] = ZERO + tens;
  bytes[at + 1] = ZERO + value - tens * 10;
};

const writeThreeDigits = (at: number, value: number): void => {
  const hundreds = (value * 41) >> 12;
  bytes[at] = ZERO + hundreds;
  writeTwoDigits(at + 1, value - hundreds * 100);
};

/** Not through `Date`, which is slower, and which other libraries replace. */
function writeDate(daysFrom1970: number): void {
  // Years that begin in March end with their leap day, so each cycle is whole parts and then one odd day.
  const fromYearZero = daysFrom1970 + 719_468;
  const fourCenturies = Math.floor(fromYearZero / 146_097);
  let day = (fromYearZero - fourCenturies * 146_097) | 0;
  const centuries = Math.min(3, (day / 36_524) | 0);
  day -= centuries * 36_524;
  const fourYears = (day / 1461) | 0;
  day -= fourYears * 1461;
  const years = Math.min(3, (day / 365) | 0);
  day -= years * 365;
  // From March on, every five months make 153 days.
  const months = ((day * 5 + 2) / 153) | 0;
  const year = fourCenturies * 400 + centuries * 100 + fourYears * 4 + years + (months < 10 ? 0 : 1);
  const thousands = (Math.abs(year) / 1000) | 0;
  bytes[0] = (year < 0 ? "-" : "+").charCodeAt(0);
  writeThreeDigits(AT.year, thousands);
  writeThreeDigits(AT.year + 3, Math.abs(year) - thousands * 1000);
  writeTwoDigits(AT.month, months < 10 ? months + 3 : months - 9);
  writeTwoDigits(AT.day, day - (((months * 153 + 2) / 5) | 0) + 1);
  shown.start = year >= 0 && year <= 9999 ? "+00".length : 0;
}

function writeSecond(sec: number): void {
  if (Math.abs(sec) > LAST_SECOND)
    throw outOfRange(`${sec} seconds from 1970 is beyond the dates that ISO text can hold`);
  if (!("buffer" in text)) Object.assign(text, { buffer: Buffer.from(bytes.buffer).fill(TEMPLATE) });
  const days = Math.floor(sec / 86_400);
  const ofDay = (sec - days * 86_400) | 0;
  writeDate(days);
  writeTwoDigits(AT.hour, (ofDay / 3600) | 0);
  writeTwoDigits(AT.minute, ((ofDay / 60) | 0) % 60);
  writeTwoDigits(AT.second, ofDay % 60);
  shown.second = sec;
}

function isoText(sec: number, nsec: number, digits: IsoDigits): string {
  if (sec !== shown.second) writeSecond(sec);
  const ms = (nsec * 1e-6) | 0;
  const us = (nsec * 1e-3) | 0;
  bytes[AT.stop] = FULL_STOP;
  writeThreeDigits(AT.fraction, ms);
  writeThreeDigits(AT.fraction + 3, us - ms * 1000);
  writeThreeDigits(AT.fraction + 6, nsec - us * 1000);
  const zoneAt = digits === 0 ? AT.stop : AT.fraction + digits;
  bytes[zoneAt] = LETTER_Z;
  // What `toString("latin1")` calls once it has parsed that name, which takes as long as the rest.
  return text.buffer.latin1Slice(shown.start, zoneAt + 1);
}

/** RFC 3339 text in UTC for nanoseconds since 1970. It truncates, as `Date` does. */
export function formatIso(time: bigint | TimeObject, digits: IsoDigits = 9): string {
  const ns = typeof time === "bigint" ? time : timeObjectToNs("time", time);
  // A number is refused: it could be milliseconds, or nanoseconds that have lost their last digits.
  if (ns === undefined) throw wrongType("time", `nanoseconds (a bigint), ${TIME_OBJECTS}`, time);
  checkDigits(digits);
  const parts = splitNs(ns);
  return isoText(parts[0], parts[1], digits);
}

/** Returns a function that gives the current time as RFC 3339 text in UTC. */
export function isoFormatter(options: IsoFormatterOptions = {}): () => string {
  const { clock = realtime, digits = 3 } = checkOptions(options, ["clock", "digits"]);
  const source = sourceOf(clock);
  checkDigits(digits);
  if (!isUtc(source.ref.kind)) {
    const why =
      source.ref.kind === "tai" ? "it runs ahead of UTC by the leap seconds" : "it does not count UTC from 1970";
    throw outOfRange(`${source.ref.name} cannot be shown as a UTC date: ${why}; use realtime or realtimeCoarse`);
  }
  const nsPerDigit = digits === 9 ? 1 : digits === 6 ? 1000 : digits === 3 ? 1_000_000 : 1_000_000_000;

  // `text` stands for one second, from `firstNsec` up to `endNsec`: a pure function of the reading, so it stays
  // right when the clock steps or a fake comes and goes.
  const last = { secLow: 0, secHigh: 0, firstNsec: 0, endNsec: 0, text: "" };

  const render = (nsec: number): string => {
    last.text = isoText(seconds(), nsec, digits);
    rememberSecond(last);
    last.firstNsec = nsec - (nsec % nsPerDigit);
    last.endNsec = last.firstNsec + nsPerDigit;
    return last.text;
  };

  return () => {
    loadFrom(source);
    const nsec = nanosecondOfSecond();
    return nsec < last.endNsec && nsec >= last.firstNsec && isSecondOf(last) ? last.text : render(nsec);
  };
}
