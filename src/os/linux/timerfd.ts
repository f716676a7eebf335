// A timerfd that wakes Bun's event loop. Bun polls a non-blocking descriptor behind `Bun.file(fd).stream()`.

import { toArrayBuffer } from "bun:ffi";
import { Readable } from "node:stream";
import type { ClockRef, OnWake, Watch } from "../../kernel/contract.js";
import { codeOf } from "../../kernel/errors.js";
import { kernelError } from "../../kernel/explain.js";
import { clamp, INT64_MAX } from "../../kernel/nanoseconds.js";
import { fromNs, TIMESPEC_BYTES, timespecWords } from "../../kernel/timespec.js";
import { addressOf, cString, errnoView, link } from "./libc.js";

const TFD_NONBLOCK = 0o4000;
const TFD_CLOEXEC = 0o2000000;
const TFD_TIMER_ABSTIME = 1;
const TFD_TIMER_CANCEL_ON_SET = 2;

/** Small, to be cheap to open; and above 512, or the stream would allocate a new buffer for each wake. */
const READ_BUFFER_BYTES = 4096;

const errno = errnoView();
const libc = link({
  timerfd_create: { args: ["i32", "i32"], returns: "i32" },
  timerfd_settime: { args: ["i32", "i32", "ptr", "ptr"], returns: "i32" },
  fdopen: { args: ["i32", "ptr"], returns: "ptr" },
  close: { args: ["i32"], returns: "i32" },
});

// `struct itimerspec`: an interval, always zero here, then the deadline. The kernel copies it during the call.
const setting = new Uint8Array(new ArrayBuffer(2 * TIMESPEC_BYTES));
const deadlineField = timespecWords(setting.buffer, TIMESPEC_BYTES);

/** A stream over a native source also has these, which are the only handle on whether it keeps Bun running. */
type NativeStream = Readable & { ref(): void; unref(): void };

/**
 * Ties a descriptor to an ArrayBuffer whose deallocator is libc's `fclose`. Detaching the buffer closes it; so
 * does the end of a terminated Worker, where no JavaScript gets to run. No call comes back into JavaScript.
 */
function own(fd: number, clock: ClockRef): ArrayBuffer {
  const file = libc.fdopen(fd, cString("r"));
  if (file) return Reflect.apply(toArrayBuffer, undefined, [file, 0, 1, addressOf("fclose")]);
  const error = kernelError(errno[0], "fdopen", clock);
  libc.close(fd);
  throw error;
}

export class Timerfd implements Watch {
  readonly #clock: ClockRef;
  readonly #flags: number;
  readonly #onWake: OnWake;
  readonly #fd: number;
  readonly #owner: ArrayBuffer;
  #stream: NativeStream;
  #alive = false;

  /** With `wakeOnStep`, it also wakes when the wall clock is set. */
  constructor(clock: ClockRef, wakeOnStep: boolean, onWake: OnWake) {
    this.#clock = clock;
    this.#flags = TFD_TIMER_ABSTIME | (wakeOnStep ? TFD_TIMER_CANCEL_ON_SET : 0);
    this.#onWake = onWake;
    this.#fd = libc.timerfd_create(clock.id, TFD_NONBLOCK | TFD_CLOEXEC);
    if (this.#fd < 0) throw kernelError(errno[0], "timerfd_create", clock);
    this.#owner = own(this.#fd, clock);
    try {
      this.#stream = this.#listen();
    } catch (error) {
      this.#owner.transfer(0);
      throw this.#explain(error);
    }
  }

  /** False when the wall clock was stepped since the last wake, so that the deadline may be out of date. */
  set(deadline: bigint): boolean {
    // Zero would disarm the timer. The upper end is the year 2262, which the kernel takes for "never".
    fromNs(clamp(deadline, 1n, INT64_MAX), deadlineField);
    const result = libc.timerfd_settime(this.#fd, this.#flags, setting, null);
    const cause = errno[0];
    if (result === 0) return true;
    if (codeOf(cause) === "ECANCELED") return false;
    throw kernelError(cause, "timerfd_settime", this.#clock);
  }

  keepAlive(alive: boolean): void {
    if (alive === this.#alive) return;
    this.#alive = alive;
    if (alive) this.#stream.ref();
    else this.#stream.unref();
  }

  close(): void {
    if (this.#owner.detached) return;
    this.keepAlive(false);
    this.#stream.destroy();
    this.#owner.transfer(0);
  }

  #listen(): NativeStream {
    const stream = Readable.fromWeb(Bun.file(this.#fd).stream() as never, {
      highWaterMark: READ_BUFFER_BYTES,
    }) as NativeStream;
    stream.on("error", (error) => this.#onError(error));
    // Start the source now, because starting it keeps the process alive whatever was asked before.
    stream.read(0);
    if (stream.errored && !isStep(stream.errored)) {
      stream.removeAllListeners("error").on("error", () => {});
      throw stream.errored;
    }
    stream.on("data", () => {
      if (!this.#owner.detached) this.#onWake();
    });
    // These two count calls, and act only when the count reaches or leaves zero.
    stream.ref();
    if (!this.#alive) stream.unref();
    return stream;
  }

  /** A step arrives as a failed read, which ends the stream but not the descriptor. */
  #onError(error: Error): void {
    if (this.#owner.detached) return;
    try {
      if (!isStep(error)) throw error;
      if (this.#alive) this.#stream.unref();
      this.#stream = this.#listen();
    } catch (failure) {
      this.#onWake(this.#explain(failure));
      return;
    }
    this.#onWake();
  }

  #explain(error: unknown): unknown {
    const { errno, syscall = "read" } = error as NodeJS.ErrnoException;
    return typeof errno === "number" ? kernelError(Math.abs(errno), syscall, this.#clock) : error;
  }
}

function isStep(error: NodeJS.ErrnoException): boolean {
  return error.code === "ECANCELED";
}
