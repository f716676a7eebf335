import { invalidType, outOfRange } from "../kernel/errors.js";
import { packedBigint, packNs, splitNs } from "../kernel/nanoseconds.js";
import {
  copyReading,
  fromNs,
  getField,
  highWord,
  NSEC,
  nanosecondOfSecond,
  SEC,
  seconds,
  secondsBefore2106,
  setField,
  TIMESPEC_BYTES,
  type TimespecWords,
  timespecWords,
  toNs,
} from "../kernel/timespec.js";
import { checkInteger, checkSafeInteger, INT32_MAX, wrongType } from "./arguments.js";

// Through these two methods, any installed copy of the library can read or fill any other's Timespec. They copy values
// and never hand out the memory, because only the copy that made a Timespec can check that its memory is still there.
const COPY_TO: unique symbol = Symbol.for("bun-clock.timespec.copyTo.1");
const TAKE_WIDE_READING: unique symbol = Symbol.for("bun-clock.timespec.takeWideReading.1");

/**
 * The memory that a Timespec views, or undefined if it is just two numbers or belongs to another copy. It throws for
 * anything that is no Timespec, and for a buffer that is gone. The class sets this, so that it can see private fields.
 */
export let viewOf: (name: string, timespec: unknown) => TimespecWords | undefined;

/** Not a private method: the engine marks each object of a class that has one, which slows down making a Timespec. */
let becomeView: (timespec: Timespec, words: TimespecWords) => void;

/** A view's field. It is enumerable and on the object itself, so that JSON, spreading and `toEqual` see it. */
function liveField(name: string, field: typeof SEC | typeof NSEC): PropertyDescriptor {
  const words = (timespec: unknown): TimespecWords => viewOf("this Timespec", timespec) as TimespecWords;
  return {
    enumerable: true,
    get(this: Timespec): number {
      return getField(words(this), field);
    },
    set(this: Timespec, value: number): void {
      setField(words(this), field, checkSafeInteger(name, value));
    },
  };
}

const LIVE_FIELDS = { sec: liveField("sec", SEC), nsec: liveField("nsec", NSEC) };

/** A `Timespec`, or a plain copy of one, such as JSON and `structuredClone` make. */
export interface Reading {
  readonly sec: number;
  readonly nsec: number;
}

/** Either field is enough, so that the check of the fields can name the one that is missing. */
export const isReading = (value: unknown): value is Reading =>
  typeof value === "object" && value !== null && ("sec" in value || "nsec" in value);

/**
 * C's `struct timespec`: two plain numbers, or a live view of 16 bytes of a buffer.
 *
 * @throws `TypeError` for a buffer that is of the wrong kind or detached, and `RangeError` for a `byteOffset` that is
 * not a multiple of 8 or leaves no room.
 * @example
 * ```ts
 * import { monotonic, Timespec } from "bun-clock";
 *
 * const reading = monotonic.read(new Timespec());
 * console.log(reading.sec, reading.nsec, reading.toNs());
 *
 * const shared = new SharedArrayBuffer(16);
 * monotonic.read(new Timespec(shared)); // the reading lands in the buffer
 * ```
 */
export class Timespec {
  /** `tv_sec`. */
  declare sec: number;
  /** `tv_nsec`. It takes any integer, and leaves it to the kernel to refuse one out of range. */
  declare nsec: number;
  // Only a view has this. A buffer and accessors each cost several times as much as a read, so a plain Timespec has
  // neither. It is private, so that nobody can swap in a shorter array for libc to write past.
  #words: TimespecWords | undefined;

  static {
    becomeView = (timespec, words) => {
      Object.defineProperty(timespec, "sec", LIVE_FIELDS.sec);
      Object.defineProperty(timespec, "nsec", LIVE_FIELDS.nsec);
      timespec.#words = words;
    };
    viewOf = (name, timespec) => {
      if (typeof timespec !== "object" || timespec === null || !(#words in timespec))
        return checkForeign(name, timespec);
      const words = timespec.#words;
      if (words !== undefined && words.length !== 4)
        throw invalidType(`the buffer of ${name} has been detached or shrunk`);
      return words;
    };
  }

  /** `byteOffset` must be a multiple of 8, as C aligns the struct. */
  constructor(buffer?: ArrayBufferLike, byteOffset?: number) {
    if (buffer === undefined && byteOffset === undefined) {
      this.sec = 0;
      this.nsec = 0;
    } else becomeView(this, checkedWords(buffer, byteOffset));
  }

  /** A new Timespec for a time in nanoseconds. `nsec` is never negative, also before 1970. */
  static fromNs(ns: bigint): Timespec {
    if (typeof ns !== "bigint") throw wrongType("ns", "a bigint", ns);
    const parts = splitNs(ns);
    // As with `read()`, only seconds that are too large for a number need a buffer.
    if (!Number.isSafeInteger(parts[0])) return new Timespec(fromNs(ns).buffer);
    const timespec = new Timespec();
    timespec.sec = parts[0];
    timespec.nsec = parts[1];
    return timespec;
  }

  /** The time in nanoseconds, exact for any 64-bit `tv_sec`. */
  toNs(): bigint {
    const view = viewOf("this Timespec", this);
    if (view !== undefined) return toNs(view);
    const { sec, nsec } = this;
    const isUsual = typeof nsec === "number" && (nsec & INT32_MAX) === nsec;
    return isUsual && packNs(sec, nsec) ? packedBigint() : toNs(wordsOf("this Timespec", this));
  }

  [COPY_TO](words: TimespecWords): void {
    const view = viewOf("this Timespec", this);
    if (view !== undefined) words.set(view);
    else copyFields(this, words);
  }

  /** Takes a reading whose seconds are too large for a number, by becoming a view of 16 bytes of its own. */
  [TAKE_WIDE_READING](): void {
    if (this.#words === undefined) becomeView(this, timespecWords());
    copyReading(viewOf("this Timespec", this) as TimespecWords);
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return #words in this && this.#words?.length === 0
      ? "Timespec { detached }"
      : `Timespec { sec: ${this.sec}, nsec: ${this.nsec} }`;
  }
}

function checkedWords(buffer: unknown, byteOffset = 0): TimespecWords {
  if (!isBuffer(buffer)) throw wrongType("buffer", "an ArrayBuffer or a SharedArrayBuffer", buffer);
  if ((buffer as { detached?: boolean }).detached) throw invalidType("buffer has been detached");
  checkInteger("byteOffset", byteOffset, 0, Number.MAX_SAFE_INTEGER);
  if (byteOffset % 8 !== 0) throw outOfRange(`byteOffset must be a multiple of 8, got ${byteOffset}`);
  if (byteOffset + TIMESPEC_BYTES > buffer.byteLength)
    throw outOfRange(`a Timespec needs 16 bytes from offset ${byteOffset}, and the buffer has ${buffer.byteLength}`);
  return timespecWords(buffer, byteOffset);
}

/**
 * `DataView` accepts a true buffer from any realm, and nothing else. It refuses a detached one too, but that counts as
 * a buffer here, so that the caller can give the better error.
 */
function isBuffer(value: unknown): value is ArrayBufferLike {
  try {
    new DataView(value as ArrayBuffer);
    return true;
  } catch {
    return (value as { detached?: boolean } | null)?.detached === true;
  }
}

/** Throws unless this is a Timespec of another installed copy. */
function checkForeign(name: string, value: unknown): undefined {
  const copyTo = (value as Partial<Timespec> | null | undefined)?.[COPY_TO];
  if (typeof copyTo !== "function" || copyTo === Timespec.prototype[COPY_TO])
    throw wrongType(name, "a Timespec", value);
  // A trial copy makes its own library check it, and throw for a forgery or a buffer that is gone.
  copyTo.call(value, timespecWords());
  return undefined;
}

function copyFields({ sec, nsec }: Reading, words: TimespecWords): TimespecWords {
  setField(words, SEC, checkSafeInteger("sec", sec));
  setField(words, NSEC, checkSafeInteger("nsec", nsec));
  return words;
}

/** Memory that holds a Timespec's value: its own if it is a view, and otherwise a copy. */
export function wordsOf(name: string, timespec: Timespec): TimespecWords {
  const view = viewOf(name, timespec);
  if (view !== undefined) return view;
  const words = timespecWords();
  timespec[COPY_TO](words);
  return words;
}

/** The same for an argument that libc only reads, which can therefore also be a plain `{ sec, nsec }`. */
export function wordsToRead(name: string, time: Reading): TimespecWords {
  if (!isReading(time)) throw wrongType(name, "a Timespec or { sec, nsec }", time);
  return COPY_TO in time ? wordsOf(name, time as Timespec) : copyFields(time, timespecWords());
}

/** Moves the reading in the scratch into a Timespec that `viewOf` has accepted. */
export const takeReading = (timespec: Timespec): Timespec => {
  try {
    if (highWord() !== 0) return takeFarReading(timespec);
    timespec.sec = secondsBefore2106();
    timespec.nsec = nanosecondOfSecond();
    return timespec;
  } catch {
    throw invalidType("a Timespec that is frozen cannot take a reading");
  }
};

function takeFarReading(timespec: Timespec): Timespec {
  if (Number.isSafeInteger(seconds())) Object.assign(timespec, { sec: seconds(), nsec: nanosecondOfSecond() });
  else timespec[TAKE_WIDE_READING]();
  return timespec;
}
