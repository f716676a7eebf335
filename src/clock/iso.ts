import { outOfRange } from "../kernel/errors.js";
import { isUtc } from "../kernel/kinds.js";
import { lazy, loadModule } from "../kernel/lazy.js";
import { splitNs } from "../kernel/nanoseconds.js";
import { isSecondOf, nanosecondOfSecond, rememberSecond, seconds } from "../kernel/timespec.js";
import { checkOptions, wrongType } from "./arguments.js";
import type { Clock } from "./clock.js";
import { realtime } from "./named.js";
import { loadFrom, sourceOf } from "./source.js";
import type { TimeZone } from "./time-zone.js";
import { TIME_OBJECTS, type TimeObject, timeObjectToNs } from "./units.js";

/** How many digits follow the seconds. */
export type IsoDigits = 0 | 3 | 6 | 9;

/** Options of `formatIso`. */
export interface FormatIsoOptions {
  /** Default 9 for `formatIso`, and 3 for `isoFormatter`. */
  digits?: IsoDigits | undefined;
  /**
   * An IANA name such as `"Europe/Paris"`, a fixed offset such as `"-03:30"`, or `"local"`. The text is then local
   * time and its offset. Without it, the text is UTC and ends in `Z`.
   */
  timeZone?: string | undefined;
}

/** Options of `isoFormatter`. */
export interface IsoFormatterOptions extends FormatIsoOptions {
  /** `realtime` (the default), `realtimeCoarse`, `realtimeAlarm` or `fastClock(realtime)`. */
  clock?: Clock | undefined;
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
const COLON = 0x3a;
const PLUS = 0x2b;
const MINUS = 0x2d;

// The text is edited as bytes and then decoded in one step. Joined strings would be slower, because the engine keeps
// them in pieces and has to copy them together when they are first read.
// All callers can share the bytes: `shown` says which second they hold, and each call writes everything after that.
const TEMPLATE = "+000000-00-00T00:00:00.000000000+00:00";
const AT = { year: 1, month: 8, day: 11, hour: 14, minute: 17, second: 20, stop: 22, fraction: 23 } as const;
const bytes = new Uint8Array(new ArrayBuffer(TEMPLATE.length));
/** A `Buffer` over the same memory. It is made on first use, because a process's first one takes half a millisecond. */
const text = {} as { buffer: Buffer & { latin1Slice(start: number, end: number): string } };
const shown = {
  second: NaN,
  zone: undefined as TimeZone | undefined,
  /** Where the text begins: most years need neither the sign nor the first two digits. */
  start: 0,
  offsetSign: PLUS,
  offsetHours: 0,
  offsetMinutes: 0,
};

const writeTwoDigits = (at: number, value: number): void => {
  // A multiplication and a shift divide faster than `/`. Here and below they are exact for values under 1000.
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
  // Years are counted from 1 March, which makes the leap day the last day of its year. The days are then split into
  // 400 years, centuries, 4 years and years. `Math.min` keeps a final leap day in the last of four parts.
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
  bytes[0] = year < 0 ? MINUS : PLUS;
  writeThreeDigits(AT.year, thousands);
  writeThreeDigits(AT.year + 3, Math.abs(year) - thousands * 1000);
  writeTwoDigits(AT.month, months < 10 ? months + 3 : months - 9);
  writeTwoDigits(AT.day, day - (((months * 153 + 2) / 5) | 0) + 1);
  shown.start = year >= 0 && year <= 9999 ? "+00".length : 0;
}

/** As Temporal does, this rounds an old offset such as -00:44:30 to whole minutes. The local time stays exact. */
function noteOffset(offset: number): void {
  const minutes = Math.round(Math.abs(offset) / 60) | 0;
  shown.offsetSign = offset < 0 && minutes > 0 ? MINUS : PLUS;
  shown.offsetHours = (minutes / 60) | 0;
  shown.offsetMinutes = minutes % 60;
}

function makeBuffer(): void {
  text.buffer = Buffer.from(bytes.buffer).fill(TEMPLATE) as typeof text.buffer;
  // Bun does not document this method.
  text.buffer.latin1Slice ??= (start, end) => text.buffer.toString("latin1", start, end);
}

function writeSecond(sec: number, zone: TimeZone | undefined): void {
  if (Math.abs(sec) > LAST_SECOND)
    throw outOfRange(`${sec} seconds from 1970 is beyond the dates that ISO text can hold`);
  if (!("buffer" in text)) makeBuffer();
  const offset = zone === undefined ? 0 : zone(sec);
  if (zone !== undefined) noteOffset(offset);
  const days = Math.floor((sec + offset) / 86_400);
  const ofDay = (sec + offset - days * 86_400) | 0;
  writeDate(days);
  writeTwoDigits(AT.hour, (ofDay / 3600) | 0);
  writeTwoDigits(AT.minute, ((ofDay / 60) | 0) % 60);
  writeTwoDigits(AT.second, ofDay % 60);
  shown.second = sec;
  shown.zone = zone;
}

const writeOffset = (at: number): void => {
  bytes[at] = shown.offsetSign;
  writeTwoDigits(at + 1, shown.offsetHours);
  bytes[at + 3] = COLON;
  writeTwoDigits(at + 4, shown.offsetMinutes);
};

function isoText(sec: number, nsec: number, digits: IsoDigits, zone: TimeZone | undefined): string {
  if (sec !== shown.second || zone !== shown.zone) writeSecond(sec, zone);
  const ms = (nsec * 1e-6) | 0;
  const us = (nsec * 1e-3) | 0;
  bytes[AT.stop] = FULL_STOP;
  writeThreeDigits(AT.fraction, ms);
  writeThreeDigits(AT.fraction + 3, us - ms * 1000);
  writeThreeDigits(AT.fraction + 6, nsec - us * 1000);
  const zoneAt = digits === 0 ? AT.stop : AT.fraction + digits;
  if (zone === undefined) bytes[zoneAt] = LETTER_Z;
  else writeOffset(zoneAt);
  // `toString("latin1")` ends up in this method, but spends as long again on parsing the encoding's name.
  return text.buffer.latin1Slice(shown.start, zoneAt + (zone === undefined ? "Z".length : "+00:00".length));
}

const zones = lazy((): typeof import("./time-zone.js") =>
  loadModule("clock/time-zone", () => require("./time-zone.js")),
);

const zoneOf = (timeZone: unknown): TimeZone | undefined =>
  timeZone === undefined ? undefined : zones().findTimeZone(timeZone);

function formatIn(timeZone: unknown, time: unknown, digits: IsoDigits): string {
  const ns = typeof time === "bigint" ? time : timeObjectToNs("time", time);
  // A number is refused: it could be milliseconds, or nanoseconds that have lost their last digits.
  if (ns === undefined) throw wrongType("time", `nanoseconds (a bigint), ${TIME_OBJECTS}`, time);
  checkDigits(digits);
  const parts = splitNs(ns);
  const zone = timeZone === "local" ? zones().localZoneAt(parts[0]) : zoneOf(timeZone);
  return isoText(parts[0], parts[1], digits, zone);
}

/**
 * RFC 3339 text for a time since 1970. It cuts digits off and never rounds up, as `Date` does.
 *
 * @param options The options, or just the number of digits.
 * @throws `TypeError` for a `number`, whose unit would be unclear. `RangeError` for an unknown time zone, or a time
 * beyond the range of `Date`.
 * @example
 * ```ts
 * import { formatIso, realtime } from "bun-clock";
 *
 * formatIso(1_585_985_459_446_000_001n); // 2020-04-04T07:30:59.446000001Z
 * formatIso(new Date(0), { digits: 0, timeZone: "Asia/Tokyo" }); // 1970-01-01T09:00:00+09:00
 * formatIso(realtime.read(), 6);
 * ```
 */
export function formatIso(time: bigint | TimeObject, options: IsoDigits | FormatIsoOptions = 9): string {
  if (typeof options !== "object") return formatIn(undefined, time, options);
  const { digits = 9, timeZone } = checkOptions(options, ["digits", "timeZone"], "formatIso(time, options)");
  return formatIn(timeZone, time, digits);
}

/**
 * Returns a function that gives the current time as RFC 3339 text. Make it once, and call it for each timestamp.
 *
 * @throws `RangeError` for an unknown time zone, or a clock that does not count UTC. The function that it returns
 * throws `ClockError` if the clock cannot be read.
 * @example
 * ```ts
 * import { isoFormatter } from "bun-clock";
 *
 * const now = isoFormatter({ digits: 6, timeZone: "Europe/Paris" });
 * console.log(now()); // such as 2027-07-01T14:00:00.123456+02:00
 * ```
 */
export function isoFormatter(options: IsoFormatterOptions = {}): () => string {
  const {
    clock = realtime,
    digits = 3,
    timeZone,
  } = checkOptions(options, ["clock", "digits", "timeZone"], "isoFormatter(options)");
  const zone = zoneOf(timeZone);
  const source = sourceOf(clock);
  checkDigits(digits);
  if (!isUtc(source.ref.kind)) {
    const why =
      source.ref.kind === "tai" ? "it runs ahead of UTC by the leap seconds" : "it does not count UTC from 1970";
    throw outOfRange(`${source.ref.name} cannot be shown as a UTC date: ${why}; use realtime or realtimeCoarse`);
  }
  const nsPerDigit = digits === 9 ? 1 : digits === 6 ? 1000 : digits === 3 ? 1_000_000 : 1_000_000_000;

  // The last text, with the readings that it is right for: those of one second, from `firstNsec` up to `endNsec`.
  // Each new reading is compared with these, so a step of the clock or a fake cannot leave a stale text behind.
  const last = { secLow: 0, secHigh: 0, firstNsec: 0, endNsec: 0, text: "" };

  const render = (nsec: number): string => {
    last.text = isoText(seconds(), nsec, digits, zone);
    rememberSecond(last);
    last.firstNsec = nsec - (nsec % nsPerDigit);
    last.endNsec = last.firstNsec + nsPerDigit;
    return last.text;
  };

  const format = (): string => {
    loadFrom(source);
    const nsec = nanosecondOfSecond();
    return nsec < last.endNsec && nsec >= last.firstNsec && isSecondOf(last) ? last.text : render(nsec);
  };
  return source.keepText?.(format) ?? format;
}
