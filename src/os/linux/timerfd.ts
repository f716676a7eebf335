// A timerfd that wakes Bun's event loop.

import { type Pointer, toArrayBuffer } from "bun:ffi";
import type { ClockRef, OnWake, Watch } from "../../kernel/contract.js";
import { ClockError, codeOf } from "../../kernel/errors.js";
import { kernelError } from "../../kernel/explain.js";
import { clamp, INT64_MAX } from "../../kernel/nanoseconds.js";
import { fromNs, TIMESPEC_BYTES, timespecWords } from "../../kernel/timespec.js";
import { createKeepAlive, withoutContext } from "../event-loop.js";
import { addressOf, cString, errnoView, link } from "./libc.js";
import { listen } from "./listen.js";

const TFD_NONBLOCK = 0o4000;
const TFD_CLOEXEC = 0o2000000;
export const TFD_TIMER_ABSTIME = 1;
export const TFD_TIMER_CANCEL_ON_SET = 2;

const errno = errnoView();
const libc = link({
  timerfd_create: { args: ["i32", "i32"], returns: "i32" },
  timerfd_settime: { args: ["i32", "i32", "ptr", "ptr"], returns: "i32" },
  fdopen: { args: ["i32", "ptr"], returns: "ptr" },
  close: { args: ["i32"], returns: "i32" },
});

export type SetTimer = (fd: number, flags: number, setting: Uint8Array, previous: null) => number;

// `struct itimerspec`: an interval, always zero here, then the deadline. The kernel copies it during the call.
const setting = new Uint8Array(new ArrayBuffer(2 * TIMESPEC_BYTES));
const deadlineField = timespecWords(setting.buffer, TIMESPEC_BYTES);

/** An ArrayBuffer, typed here because a user's `lib` may be older than these members. */
interface Owner {
  readonly detached: boolean;
  transfer(length: 0): unknown;
}

const FOR_READING = cString("r");
const FCLOSE = addressOf("fclose");
/** Typed here, because Bun's types leave out the deallocator. */
const toOwner = toArrayBuffer as unknown as (file: unknown, offset: 0, length: 1, deallocator: Pointer) => Owner;

/**
 * Opens a timerfd, with an ArrayBuffer that closes it when it is freed: its deallocator is libc's `fclose`. `close`
 * frees it by detaching it. When a Worker is terminated no JavaScript gets to run, but Bun frees its buffers.
 *
 * A Worker that is terminated between the three native calls still leaks the descriptor, so nothing else runs there.
 */
function open(clock: ClockRef): { fd: number; owner: Owner } {
  const fd = libc.timerfd_create(clock.id, TFD_NONBLOCK | TFD_CLOEXEC);
  if (fd < 0) throw kernelError(errno[0], "timerfd_create", clock);
  const file = libc.fdopen(fd, FOR_READING);
  if (file) return { fd, owner: toOwner(file, 0, 1, FCLOSE) };
  const error = kernelError(errno[0], "fdopen", clock);
  libc.close(fd);
  throw error;
}

export class Timerfd implements Watch {
  readonly keepAlive = createKeepAlive();
  readonly #clock: ClockRef;
  readonly #flags: number;
  readonly #onWake: OnWake;
  readonly #settime: SetTimer;
  readonly #fd: number;
  readonly #owner: Owner;
  #stopListening: (() => void) | undefined;

  constructor(clock: ClockRef, flags: number, onWake: OnWake, settime: SetTimer = libc.timerfd_settime) {
    this.#clock = clock;
    this.#flags = flags;
    this.#onWake = onWake;
    this.#settime = settime;
    ({ fd: this.#fd, owner: this.#owner } = open(clock));
  }

  /** Starts calling `onWake`, with the timer set to `time` if one is given. A failure closes it. */
  start(time?: bigint): this {
    try {
      withoutContext(() => this.#listen());
      if (time !== undefined) this.set(time);
      return this;
    } catch (error) {
      this.close();
      throw error instanceof ClockError ? error : this.#explain(error);
    }
  }

  /** False when the wall clock was stepped since the last wake, so that the time may be out of date. */
  set(time: bigint): boolean {
    // Zero would disarm the timer. The upper end is the year 2262, which the kernel takes for "never".
    fromNs(clamp(time, 1n, INT64_MAX), deadlineField);
    const result = this.#settime(this.#fd, this.#flags, setting, null);
    const cause = errno[0];
    if (result === 0) return true;
    if (codeOf(cause) === "ECANCELED") return false;
    throw kernelError(cause, "timerfd_settime", this.#clock);
  }

  close(): void {
    if (this.#owner.detached) return;
    this.keepAlive(false);
    this.#stopListening?.();
    this.#owner.transfer(0);
  }

  #listen(): void {
    this.#stopListening?.();
    this.#stopListening = listen(this.#fd, () => this.#owner.detached || this.#onWake(), this.#onError);
  }

  readonly #onError = (error: unknown): void => {
    if (this.#owner.detached) return;
    try {
      if ((error as NodeJS.ErrnoException).code !== "ECANCELED") throw error;
      // A step of the clock arrives as a failed read. That ends the stream, but the descriptor can be read again.
      this.#listen();
    } catch (failure) {
      this.#onWake(this.#explain(failure));
      return;
    }
    this.#onWake();
  };

  #explain(error: unknown): ClockError {
    const { errno: cause, syscall = "read" } = error as NodeJS.ErrnoException;
    return kernelError(typeof cause === "number" ? Math.abs(cause) : "EIO", syscall, this.#clock);
  }
}
