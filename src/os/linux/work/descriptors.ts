// The process's open descriptors, and whether an event loop has anything ready on them.

import type { Work } from "../../../kernel/contract.js";
import { fromNs, timespecWords } from "../../../kernel/timespec.js";
import { link } from "../libc.js";
import { Edges, ownEpolls, READABLE, WRITABLE } from "./edges.js";
import { listNumbers, readLink } from "./proc.js";

const libc = link({
  poll: { args: ["ptr", "u32", "i32"], returns: "i32" },
  ppoll: { args: ["ptr", "u32", "ptr", "ptr"], returns: "i32" },
});

const NOT_OPEN = 0x20;
const NOT_POLLED_YET = -1;
/** A new descriptor gets the lowest free number, so polling a few free numbers shows when one has been opened. */
const FREE_NUMBERS = 6;

const EPOLL = "anon_inode:[eventpoll]";
const EVENTFD = "anon_inode:[eventfd]";

interface Descriptor {
  readonly fd: number;
  /** What /proc says that it is, such as `socket:[1234]`; undefined for a free number. */
  readonly target: string | undefined;
  /** What `poll` last said of it. */
  events: number;
  hasChanged: boolean;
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
  /** Unlike the descriptor's number, this is not used again. */
  readonly inode: number;
}

export const socketInode = (target = ""): number | undefined =>
  target.startsWith("socket:[") ? Number.parseInt(target.slice("socket:[".length), 10) : undefined;

/** An array of `struct pollfd`, as two words each: the descriptor, then the events asked for and those found. */
const pollArray = (fds: readonly number[], asked: number): Int32Array =>
  Int32Array.from(fds.flatMap((fd) => [fd, asked]));

const napLength = timespecWords();

export class Descriptors {
  sockets: readonly Socket[] = [];
  #all: readonly Descriptor[] = [];
  #polled = pollArray([], 0);
  #eventLoops: readonly Descriptor[] = [];
  /** A thread hands a result to an event loop by writing to that loop's eventfd. */
  readonly #handOvers = new Edges(READABLE);

  /**
   * Finds out what the descriptors are. One whose readiness has not changed is taken to be the same, unless it is a
   * socket.
   */
  update(): void {
    const known = new Map(this.#all.map((descriptor) => [descriptor.fd, descriptor]));
    const identify = (fd: number): Descriptor => {
      const last = known.get(fd);
      if (last?.target && !last.hasChanged && socketInode(last.target) === undefined) return last;
      const target = readLink(`/proc/self/fd/${fd}`);
      if (target === EVENTFD) this.#handOvers.add(fd);
      return { fd, target, events: last?.events ?? NOT_POLLED_YET, hasChanged: false, readyLooks: 0 };
    };
    const open = listNumbers("/proc/self/fd")
      .map(identify)
      .filter(({ target }) => target !== undefined);
    const taken = new Set(open.map(({ fd }) => fd));
    const free: Descriptor[] = [];
    for (let fd = 0; free.length < FREE_NUMBERS; fd++)
      if (!taken.has(fd)) free.push({ fd, target: undefined, events: NOT_OPEN, hasChanged: false, readyLooks: 0 });

    // The standard streams are left out, because they change whenever the test runner prints.
    this.#all = [...open.filter(({ fd }) => fd > 2 && !ownEpolls.has(fd)), ...free];
    this.#polled = pollArray(
      this.#all.map(({ fd }) => fd),
      READABLE | WRITABLE,
    );
    this.#eventLoops = this.#all.filter(({ target }) => target === EPOLL);
    // An update follows real traffic, which is reason enough for a loop to have been ready.
    for (const loop of this.#eventLoops) if (isServed(loop)) loop.readyLooks = 0;
    const standardStreams = new Set(open.filter(({ fd }) => fd <= 2).map(({ target }) => target));
    this.sockets = open.flatMap(({ fd, target }) => {
      const inode = socketInode(target);
      return inode === undefined || standardStreams.has(target) ? [] : { fd, inode };
    });
  }

  /** Adds the event loops that have something ready to `found`, and says whether any descriptor has changed. */
  findReady(found: Work[]): boolean {
    const all = this.#all;
    libc.poll(this.#polled, all.length, 0);
    let hasChanged = false;
    for (let at = 0; at < all.length; at++) {
      const descriptor = all[at] as Descriptor;
      const events = (this.#polled[2 * at + 1] as number) >>> 16;
      descriptor.readyLooks = events & READABLE ? descriptor.readyLooks + 1 : 0;
      if (events & READABLE && descriptor.target === EPOLL && isServed(descriptor))
        found.push({ key: `event loop ${descriptor.fd}`, isInProcess: true });
      if (events === descriptor.events) continue;
      descriptor.events = events;
      descriptor.hasChanged = true;
      hasChanged = true;
    }
    return hasChanged;
  }

  /** Whether one thread has handed a result to another since the last call. */
  takeHandOver(): boolean {
    return this.#handOvers.take().size > 0;
  }

  /** Blocks for this long, or until an event loop has something ready. */
  nap(ns: bigint): void {
    const fds = this.#eventLoops.filter(isServed).map(({ fd }) => fd);
    libc.ppoll(pollArray(fds, READABLE), fds.length, fromNs(ns, napLength), null);
  }

  close(): void {
    this.#handOvers.close();
  }
}
