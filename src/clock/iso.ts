import { isUtc } from "../kernel/kinds.js";
import { splitNs } from "../kernel/nanoseconds.js";
import { isSecondOf, nanosecondOfSecond, rememberSecond, seconds } from "../kernel/timespec.js";
import { checkOptions, wrongType } from "./arguments.js";
import { type Clock, load, loadArguments, sourceOf } from "./clock.js";
import { realtime } from "./named.js";

/** How many digits follow the seconds. */
export type IsoDigits = 0 | 3 | 6 | 9;

/** Options of `isoFormatter`. */
export interface IsoFormatterOptions {
  /** `realtime` (the default), `realtimeCoarse` or `realtimeAlarm`. */
  clock?: Clock | undefined;
  /** Default 3. */
  digits?: IsoDigits | undefined;
}

/** `Date` and `Temporal` both end a hundred million days either side of 1970. */
const LAST_SECOND = 8.64e12;
const LONGEST_TEXT = "+275760-09-13T00:00:00.000000000Z".length;
const ZERO = 0x30;
const LETTER_Z = 0x5a;

/** What `Buffer.toString("latin1")` calls once it has parsed the encoding's name, which takes as long as the rest. */
interface Latin1Slice {
  latin1Slice(start: number, end: number): string;
}

function checkDigits(digits: unknown): void {
  if (typeof digits !== "number") throw wrongType("digits", "a number", digits);
  if (![0, 3, 6, 9].includes(digits)) throw new RangeError(`digits must be 0, 3, 6 or 9, got ${digits}`);
}

/** The text up to the seconds. `Date` knows the calendar, and a formatter asks it only once a second. */
function dateAndTime(sec: number): string {
  if (Math.abs(sec) > LAST_SECOND)
    throw new RangeError(`${sec} seconds from 1970 is beyond the dates that ISO text can hold`);
  return new Date(sec * 1000).toISOString().slice(0, -".000Z".length);
}

/** RFC 3339 text in UTC for nanoseconds since 1970. It truncates, as `Date` does. */
export function formatIso(ns: bigint, digits: IsoDigits = 9): string {
  if (typeof ns !== "bigint") throw wrongType("ns", "a bigint", ns);
  checkDigits(digits);
  const [sec, nsec] = splitNs(ns);
  const fraction = `.${String(nsec).padStart(9, "0")}`;
  return `${dateAndTime(sec)}${digits === 0 ? "" : fraction.slice(0, digits + 1)}Z`;
}

const writeThreeDigits = (bytes: Uint8Array, at: number, value: number): void => {
  // Division by multiplication, exact below 1000.
  const tens = (value * 205) >> 11;
  const hundreds = (value * 41) >> 12;
  bytes[at] = ZERO + hundreds;
  bytes[at + 1] = ZERO + tens - hundreds * 10;
  bytes[at + 2] = ZERO + value - tens * 10;
};

/** Returns a function that gives the current time as RFC 3339 text in UTC. */
export function isoFormatter(options: IsoFormatterOptions = {}): () => string {
  const { clock = realtime, digits = 3 } = checkOptions(options, ["clock", "digits"]);
  const source = sourceOf(clock);
  checkDigits(digits);
  if (!isUtc(source.ref.kind)) {
    const why =
      source.ref.kind === "tai" ? "it runs ahead of UTC by the leap seconds" : "it does not count UTC from 1970";
    throw new RangeError(`${source.ref.name} cannot be shown as a UTC date: ${why}; use realtime or realtimeCoarse`);
  }
  const [fastId, loadSlowly] = loadArguments(source);
  const nsPerDigit = (10 ** (9 - digits)) | 0;

  // The text is edited as bytes and decoded in one step. Joining strings would make a rope, which costs more
  // when its reader flattens it.
  const bytes = Buffer.alloc(LONGEST_TEXT) as Buffer & Latin1Slice;
  let fractionAt = 0;

  // `text` stands for one second, from `firstNsec` up to `endNsec`: a pure function of the reading, so it stays
  // right when the clock steps or a fake comes and goes.
  const last = { secLow: 0, secHigh: 0, firstNsec: 0, endNsec: 0, text: "" };

  const render = (): string => {
    if (fractionAt === 0 || !isSecondOf(last)) {
      fractionAt = bytes.write(`${dateAndTime(seconds())}.`, "latin1");
      rememberSecond(last);
    }
    const nsec = nanosecondOfSecond();
    const ms = (nsec * 1e-6) | 0;
    const us = (nsec * 1e-3) | 0;
    writeThreeDigits(bytes, fractionAt, ms);
    writeThreeDigits(bytes, fractionAt + 3, us - ms * 1000);
    writeThreeDigits(bytes, fractionAt + 6, nsec - us * 1000);
    const zoneAt = digits === 0 ? fractionAt - 1 : fractionAt + digits;
    bytes[zoneAt] = LETTER_Z;
    last.firstNsec = digits === 9 ? nsec : digits === 6 ? us * 1000 : digits === 3 ? ms * 1_000_000 : 0;
    last.endNsec = last.firstNsec + nsPerDigit;
    last.text = bytes.latin1Slice(0, zoneAt + 1);
    return last.text;
  };

  return () => {
    load(fastId, loadSlowly);
    const nsec = nanosecondOfSecond();
    return nsec < last.endNsec && nsec >= last.firstNsec && isSecondOf(last) ? last.text : render();
  };
}
