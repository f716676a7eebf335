import {
  fromNs,
  getField,
  NSEC,
  SEC,
  setField,
  TIMESPEC_BYTES,
  type TimespecWords,
  timespecWords,
  toNs,
} from "../kernel/timespec.js";
import { checkInteger, checkSafeInteger, wrongType } from "./arguments.js";

/** The memory of a Timespec, checked to be still there. Native code gets its address afresh on every call. */
export let wordsOf: (name: string, timespec: unknown) => TimespecWords;

/** A view of C's `struct timespec`: 16 bytes of its own, or of the caller's buffer. */
export class Timespec {
  // Private, so that nobody can swap in a shorter array for libc to write past.
  readonly #words: TimespecWords;

  static {
    wordsOf = (name, timespec) => {
      if (typeof timespec !== "object" || timespec === null || !(#words in timespec))
        throw wrongType(name, "a Timespec", timespec);
      const words = timespec.#words;
      if (words.length !== 4) throw new TypeError(`the buffer of ${name} has been detached or shrunk`);
      return words;
    };
  }

  /** `byteOffset` must be a multiple of 8, as C aligns the struct. */
  constructor(buffer: ArrayBufferLike = new ArrayBuffer(TIMESPEC_BYTES), byteOffset = 0) {
    if (!(buffer instanceof ArrayBuffer || buffer instanceof SharedArrayBuffer)) {
      throw wrongType("buffer", "an ArrayBuffer or a SharedArrayBuffer", buffer);
    }
    if (buffer instanceof ArrayBuffer && buffer.detached) throw new TypeError("buffer has been detached");
    checkInteger("byteOffset", byteOffset, 0, Number.MAX_SAFE_INTEGER);
    if (byteOffset % 8 !== 0) throw new RangeError(`byteOffset must be a multiple of 8, got ${byteOffset}`);
    if (byteOffset + TIMESPEC_BYTES > buffer.byteLength) {
      throw new RangeError(
        `a Timespec needs 16 bytes from offset ${byteOffset}, and the buffer has ${buffer.byteLength}`,
      );
    }
    this.#words = timespecWords(buffer, byteOffset);
  }

  /** A new Timespec for a time in nanoseconds. `nsec` is never negative, also before 1970. */
  static fromNs(ns: bigint): Timespec {
    if (typeof ns !== "bigint") throw wrongType("ns", "a bigint", ns);
    const timespec = new Timespec();
    fromNs(ns, timespec.#words);
    return timespec;
  }

  /** `tv_sec`. */
  get sec(): number {
    return getField(wordsOf("this Timespec", this), SEC);
  }

  set sec(value: number) {
    setField(wordsOf("this Timespec", this), SEC, checkSafeInteger("sec", value));
  }

  /** `tv_nsec`. It takes any integer, and leaves it to the kernel to refuse one out of range. */
  get nsec(): number {
    return getField(wordsOf("this Timespec", this), NSEC);
  }

  set nsec(value: number) {
    setField(wordsOf("this Timespec", this), NSEC, checkSafeInteger("nsec", value));
  }

  /** The time in nanoseconds, exact for any 64-bit `tv_sec`. */
  toNs(): bigint {
    return toNs(wordsOf("this Timespec", this));
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.#words.length === 4 ? `Timespec { sec: ${this.sec}, nsec: ${this.nsec} }` : "Timespec { detached }";
  }
}
