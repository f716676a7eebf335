// The process's open descriptors, and whether an event loop has anything ready on them.

import { fromNs, timespecWords } from "../../../kernel/timespec.js";
import { link } from "../../../os/linux/libc.js";
import type { Work } from "../contract.js";
import { Edges, ownEpolls, READABLE, WRITABLE } from "./edges.js";
import { listNumbers, targetOf } from "./proc.js";
import { cookieOf } from "./sockets.js";

const libc = link({
  poll: { args: ["ptr", "u32", "i32"], returns: "i32" },
  ppoll: { args: ["ptr", "u32", "ptr", "ptr"], returns: "i32" },
});

const NOT_OPEN = 0x20;
const NOT_POLLED_YET = -1;
/** A new descriptor gets the lowest free number, so polling a few free numbers shows when one has been opened. */
const FREE_NUMBERS = 16;
/** The standard streams are left out, because they change whenever the test runner prints. */
const STANDARD_STREAMS = [0, 1, 2];

const EPOLL = "anon_inode:[eventpoll]";
const EVENTFD = "anon_inode:[eventfd]";

/** A descriptor that is not a socket, or a number that is free. */
interface Descriptor {
  readonly fd: number;
  /** What /proc says that it is, such as `pipe:[1234]`; undefined for a free number. */
  readonly target: string | undefined;
  /** What `poll` last said of it. */
  events: number;
  /** At how many polls in a row it has been readable. */
  readyPolls: number;
}

/**
 * An event loop that stays ready through this many quiet polls is one that nobody is running: that of a blocked Worker,
 * or the spare one that Bun keeps for `spawnSync`. What is ready there is no work.
 */
const MOST_READY_POLLS = 20;
const isBeingRun = ({ readyPolls }: Descriptor): boolean => readyPolls <= MOST_READY_POLLS;

export interface Socket {
  readonly fd: number;
  /** Unlike the descriptor's number, these two are not used again. */
  readonly inode: number;
  readonly cookie: number;
}

interface SocketChanges {
  readonly opened: Socket[];
  readonly closed: Socket[];
}

export const socketInode = (target = ""): number | undefined =>
  target.startsWith("socket:[") ? Number(target.slice("socket:[".length, -1)) : undefined;

/** An array of `struct pollfd`, as two words each: the descriptor, then the events asked for and those found. */
const pollArray = (descriptors: readonly Descriptor[], asked: number): Int32Array =>
  new Int32Array(descriptors.flatMap(({ fd }) => [fd, asked]));

const napLength = timespecWords();

/** Sockets can be thousands, so they are not polled. Whoever follows one asks `isStillOpen`. */
export class Descriptors {
  readonly #sockets = new Map<number, Socket>();
  readonly #open = new Map<number, Descriptor>();
  /** The open ones, and then the lowest free numbers. */
  #polled: readonly Descriptor[] = [];
  #pollArray = pollArray([], 0);
  #eventLoops: readonly Descriptor[] = [];
  /** Descriptors that may have been opened, closed or replaced, and have yet to be checked. */
  readonly #suspects = new Set<number>();
  readonly #standardStreams = STANDARD_STREAMS.map(targetOf);
  /** A thread hands a result to an event loop by writing to that loop's eventfd. */
  readonly #handOvers = new Edges(READABLE);

  get sockets(): Iterable<Socket> {
    return this.#sockets.values();
  }

  get hasSuspects(): boolean {
    return this.#suspects.size > 0;
  }

  numbersOf(target: string): number[] {
    return [...this.#open.values()].filter((open) => open.target === target).map(({ fd }) => fd);
  }

  /** False also if another socket has taken its number. */
  isStillOpen({ fd, cookie }: Socket): boolean {
    if (cookieOf(fd) === cookie) return true;
    this.#suspects.add(fd);
    return false;
  }

  /**
   * Lists /proc/self/fd, to find what `poll` can miss: a number far above the free ones, or one that was used again and
   * is as ready as before.
   */
  listAnew(): void {
    for (const fd of listNumbers("/proc/self/fd")) {
      if (this.#sockets.has(fd) || STANDARD_STREAMS.includes(fd)) continue;
      if (targetOf(fd) !== this.#open.get(fd)?.target) this.#suspects.add(fd);
    }
  }

  /** A descriptor whose readiness has changed may have been opened, closed or replaced. */
  poll(): void {
    const polled = this.#polled;
    // The kernel refuses more entries than the process may have descriptors, which happens when none is free.
    if (libc.poll(this.#pollArray, polled.length, 0) < 0)
      for (let at = 0; at < polled.length; at++) libc.poll(this.#pollArray.subarray(2 * at), 1, 0);
    for (let at = 0; at < polled.length; at++) {
      const descriptor = polled[at] as Descriptor;
      const events = (this.#pollArray[2 * at + 1] as number) >>> 16;
      if (events !== descriptor.events) this.#suspects.add(descriptor.fd);
      descriptor.events = events;
    }
  }

  /** Checks each suspect in /proc, and returns the sockets that have been opened or closed. */
  update(): SocketChanges {
    const changes: SocketChanges = { opened: [], closed: [] };
    let hasChanged = false;
    while (this.#identifySuspects(changes)) {
      // A replaced descriptor goes unnoticed if the new one is as ready as the old. Descriptors often come and go
      // together, so after one change all are checked.
      if (!hasChanged) for (const fd of this.#open.keys()) this.#suspects.add(fd);
      hasChanged = true;
      this.#choosePolled();
      this.poll();
    }
    return changes;
  }

  /** Adds the event loops that had something ready at the last poll to `found`. */
  findReady(found: Work[]): void {
    for (const loop of this.#eventLoops) {
      loop.readyPolls = loop.events & READABLE ? loop.readyPolls + 1 : 0;
      if (loop.readyPolls > 0 && isBeingRun(loop)) found.push({ key: `event loop ${loop.fd}`, isInProcess: true });
    }
  }

  /**
   * Called after real traffic. A loop that was ready because of that traffic is being run, so its count of ready polls
   * starts again.
   */
  restartReadyCounts(): void {
    for (const loop of this.#eventLoops) if (isBeingRun(loop)) loop.readyPolls = 0;
  }

  /** Whether one thread has handed a result to another since the last call. */
  takeHandOver(): boolean {
    this.#handOvers.collect();
    return this.#handOvers.takeAll();
  }

  /** Blocks for this long, or until an event loop has something ready. */
  nap(ns: bigint): void {
    const loops = this.#eventLoops.filter(isBeingRun);
    libc.ppoll(pollArray(loops, READABLE), loops.length, fromNs(ns, napLength), null);
  }

  close(): void {
    this.#handOvers.close();
  }

  /** Says whether any suspect had in fact changed. */
  #identifySuspects(changes: SocketChanges): boolean {
    const changed = [...this.#suspects].filter((fd) => this.#identify(fd, changes));
    this.#suspects.clear();
    return changed.length > 0;
  }

  #identify(fd: number, { opened, closed }: SocketChanges): boolean {
    // The cookie first, so that a socket which is replaced between the two is not given the cookie of the next.
    const cookie = cookieOf(fd);
    const target = targetOf(fd);
    const last = this.#sockets.get(fd);
    const known = this.#open.get(fd);
    if (known && known.target === target) return false;
    // A socket that was opened and closed within this update is not reported.
    if (last && opened.includes(last)) opened.splice(opened.indexOf(last), 1);
    else if (last) closed.push(last);
    this.#sockets.delete(fd);
    this.#open.delete(fd);
    const inode = socketInode(target);
    if (inode !== undefined && !this.#standardStreams.includes(target)) {
      const socket = { fd, inode, cookie };
      this.#sockets.set(fd, socket);
      opened.push(socket);
    } else if (target !== undefined) this.#open.set(fd, { fd, target, events: NOT_POLLED_YET, readyPolls: 0 });
    if (target === EVENTFD) this.#handOvers.add(fd);
    return true;
  }

  #choosePolled(): void {
    const open = [...this.#open.values()].filter(({ fd }) => !ownEpolls.has(fd));
    const free: Descriptor[] = [];
    for (let fd = STANDARD_STREAMS.length; free.length < FREE_NUMBERS; fd++)
      if (!this.#sockets.has(fd) && !this.#open.has(fd))
        free.push({ fd, target: undefined, events: NOT_OPEN, readyPolls: 0 });
    this.#polled = [...open, ...free];
    this.#pollArray = pollArray(this.#polled, READABLE | WRITABLE);
    this.#eventLoops = open.filter(({ target }) => target === EPOLL);
  }
}
