// Notices that something has happened on a descriptor, even when Bun has dealt with it before our next poll.

import { link, O_CLOEXEC } from "../../../os/linux/libc.js";
import { arch } from "../../bun/built-ins.js";

const libc = link({
  epoll_create1: { args: ["i32"], returns: "i32" },
  epoll_ctl: { args: ["i32", "i32", "i32", "ptr"], returns: "i32" },
  epoll_wait: { args: ["i32", "ptr", "i32", "i32"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
});

/** These have the same values for `poll` and for `epoll`. */
export const READABLE = 0x1;
export const WRITABLE = 0x4;
const EPOLL_CTL_ADD = 1;
const EDGE_TRIGGERED = 1 << 31;

// `struct epoll_event` as 32-bit words: the events, and then the descriptor. It is packed only on x64.
const EVENT_WORDS = arch === "x64" ? 3 : 4;
const FD_WORD = EVENT_WORDS - 2;
const MOST_EVENTS = 64;
const events = new Int32Array(new ArrayBuffer(MOST_EVENTS * EVENT_WORDS * 4));

/** Our own epoll descriptors. One of them being ready is no sign of work. */
export const ownEpolls = new Set<number>();

/**
 * An edge-triggered epoll, which reports a descriptor once for each time that it has been signalled. The kernel drops
 * the report if the descriptor is no longer ready. So `mask` always has `WRITABLE`, which stays true after a read.
 */
export class Edges {
  readonly #fd = libc.epoll_create1(O_CLOEXEC);
  readonly #mask: number;
  readonly #signalled = new Set<number>();

  constructor(mask: number) {
    this.#mask = mask | WRITABLE | EDGE_TRIGGERED;
    ownEpolls.add(this.#fd);
  }

  /** The kernel forgets a descriptor by itself when that is closed. */
  add(fd: number): void {
    events[0] = this.#mask;
    events[FD_WORD] = fd;
    if (libc.epoll_ctl(this.#fd, EPOLL_CTL_ADD, fd, events) !== 0) return;
    // The kernel reports a descriptor as soon as it is added, though nothing has happened. That report is dropped.
    this.collect();
    this.take(fd);
  }

  /** Whether the descriptor has been signalled since it was last taken, as far as `collect` has found. */
  take(fd: number): boolean {
    return this.#signalled.delete(fd);
  }

  /** The same for any of them. */
  takeAll(): boolean {
    const { size } = this.#signalled;
    this.#signalled.clear();
    return size > 0;
  }

  close(): void {
    ownEpolls.delete(this.#fd);
    libc.close(this.#fd);
  }

  collect(): void {
    for (let count = MOST_EVENTS; count === MOST_EVENTS; ) {
      count = libc.epoll_wait(this.#fd, events, MOST_EVENTS, 0);
      for (let at = 0; at < count; at++) this.#signalled.add(events[at * EVENT_WORDS + FD_WORD] as number);
    }
  }
}
