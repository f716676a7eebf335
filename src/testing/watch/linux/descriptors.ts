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

/** Any number but that of a socket. */
interface Descriptor {
  readonly fd: number;
  /** What /proc says that it is, such as `pipe:[1234]`; undefined for a free number. */
  readonly target: string | undefined;
  /** What `poll` last said of it. */
  events: number;
  /** At how many looks in a row it has been readable. */
  readyLooks: number;
}

/**
 * An event loop that stays ready through this many quiet looks is one that nobody is running: that of a blocked Worker,
 * or the spare one that Bun keeps for `spawnSync`. What is ready there is no work.
 */
const MOST_READY_LOOKS = 20;
const isServed = ({ readyLooks }: Descriptor): boolean => readyLooks <= MOST_READY_LOOKS;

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
  target.startsWith("socket:[") ? Number.parseInt(target.slice("socket:[".length), 10) : undefined;

/** An array of `struct pollfd`, as two words each: the descriptor, then the events asked for and those found. */
const pollArray = (descriptors: readonly Descriptor[], asked: number): Int32Array =>
  Int32Array.from(descriptors.flatMap(({ fd }) => [fd, asked]));

const napLength = timespecWords();

/** Sockets can be thousands, so they are not polled. Whoever follows one asks `isStillOpen`. */
export class Descriptors {
  readonly #sockets = new Map<number, Socket>();
  readonly #open = new Map<number, Descriptor>();
  /** The open ones, and then the lowest free numbers. */
  #polled: readonly Descriptor[] = [];
  #pollArray = pollArray([], 0);
  #eventLoops: readonly Descriptor[] = [];
  /** The numbers that may no longer be what they were. */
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

  /** Finds what a poll can miss: a number far above the free ones, or one that was used again and is as ready as it was. */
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

  /** Finds out what the suspects are. */
  update(): SocketChanges {
    const changes: SocketChanges = { opened: [], closed: [] };
    let hasChanged = false;
    while (this.#identifySuspects(changes)) {
      // Descriptors often come and go together, and then one may hide behind the readiness of another.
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
      loop.readyLooks = loop.events & READABLE ? loop.readyLooks + 1 : 0;
      if (loop.readyLooks > 0 && isServed(loop)) found.push({ key: `event loop ${loop.fd}`, isInProcess: true });
    }
  }

  /** For after real traffic, which is reason enough for a loop to have been ready. */
  excuseReadyLoops(): void {
    for (const loop of this.#eventLoops) if (isServed(loop)) loop.readyLooks = 0;
  }

  /** Whether one thread has handed a result to another since the last call. */
  takeHandOver(): boolean {
    this.#handOvers.collect();
    return this.#handOvers.takeAll();
  }

  /** Blocks for this long, or until an event loop has something ready. */
  nap(ns: bigint): void {
    const loops = this.#eventLoops.filter(isServed);
    libc.ppoll(pollArray(loops, READABLE), loops.length, fromNs(ns, napLength), null);
  }

  close(): void {
    this.#handOvers.close();
  }

  /** Says whether any has turned out to be something else. */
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
    // One that came and went within this update is no news.
    if (last && opened.includes(last)) opened.splice(opened.indexOf(last), 1);
    else if (last) closed.push(last);
    this.#sockets.delete(fd);
    this.#open.delete(fd);
    const inode = socketInode(target);
    if (inode !== undefined && !this.#standardStreams.includes(target)) {
      const socket = { fd, inode, cookie };
      this.#sockets.set(fd, socket);
      opened.push(socket);
    } else if (target !== undefined) this.#open.set(fd, { fd, target, events: NOT_POLLED_YET, readyLooks: 0 });
    if (target === EVENTFD) this.#handOvers.add(fd);
    return true;
  }

  #choosePolled(): void {
    const open = [...this.#open.values()].filter(({ fd }) => !ownEpolls.has(fd));
    const free: Descriptor[] = [];
    for (let fd = STANDARD_STREAMS.length; free.length < FREE_NUMBERS; fd++)
      if (!this.#sockets.has(fd) && !this.#open.has(fd))
        free.push({ fd, target: undefined, events: NOT_OPEN, readyLooks: 0 });
    this.#polled = [...open, ...free];
    this.#pollArray = pollArray(this.#polled, READABLE | WRITABLE);
    this.#eventLoops = open.filter(({ target }) => target === EPOLL);
  }
}
