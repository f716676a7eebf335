// The watch that asks the Linux kernel what work the process has under way, and what it is linked to.
//
//   threads.ts      is another thread of ours running?
//   descriptors.ts  what is open, and has an event loop anything ready?
//   tcp.ts          which TCP connections have sent a request and had no answer?
//   peers.ts        the same for children and Unix sockets, with peer.ts for each one and channel.ts for each socket
//
// The other files are the system calls and the reads of /proc that these four need.

import type { KernelWatch, PollResult, Work } from "../contract.js";
import { NO_DESCRIPTOR, UNKNOWN_WATCHER } from "../link-names.js";
import { Activity } from "./activity.js";
import { ThrottledJob } from "./cpu-time.js";
import { Descriptors } from "./descriptors.js";
import { Peers } from "./peers.js";
import { canOpen, childrenOf, INOTIFY, isWatching, readText, START_TIME_FIELD, statFields } from "./proc.js";
import { hasTcpInfo } from "./sockets.js";
import { TcpConnections } from "./tcp.js";
import { Threads } from "./threads.js";

export function showsEnough(): boolean {
  // gVisor has a /proc, but fills in little of it: every start time there is 0.
  const isProcReal = Number(statFields("/proc/thread-self")[START_TIME_FIELD]) > 0;
  return isProcReal && readText("/proc/thread-self/children") !== undefined && hasTcpInfo();
}

/** Undefined while too few descriptors are free. The watch keeps one for each thread, and a few more. */
export const open = (): KernelWatch | undefined => (canOpen(24) ? new LinuxWorkWatch() : undefined);

class LinuxWorkWatch implements KernelWatch {
  readonly #threads = new Threads();
  readonly #descriptors = new Descriptors();
  readonly #activity = new Activity();
  readonly #tcp = new TcpConnections(this.#descriptors, this.#activity);
  readonly #peers = new Peers(this.#descriptors, this.#activity);
  readonly #listing = new ThrottledJob(() => {
    this.#descriptors.listAnew();
    this.#followDormant({ trustsLinks: false });
    this.#readChanges();
  });
  #haveDescriptorsChanged = true;
  #wasBusy = true;

  constructor() {
    this.#threads.update();
    this.#descriptors.listAnew();
    this.#update();
    this.#activity.forget();
  }

  get needsEveryPoll(): boolean {
    return this.#peers.hasAny;
  }

  /** The order matters: what a thread has finished by the time it is read shows in one of the later steps. */
  poll(): PollResult {
    const work: Work[] = [];
    const activity = this.#activity;
    this.#threads.findBusy(work, this.#wasBusy);
    this.#peers.findWaiting(work);
    this.#readChanges();
    this.#tcp.findWaiting(work);
    this.#descriptors.findReady(work);
    const { hasTraffic } = activity;
    const hasChanged = this.#threads.haveChanged() || this.#haveDescriptorsChanged || hasTraffic;
    this.#wasBusy = hasChanged || work.some(({ isInProcess }) => isInProcess);
    const hasFinishedSome = this.#wasBusy && (this.#descriptors.takeHandOver() || hasTraffic);
    if (hasChanged) this.#threads.update();
    if (hasFinishedSome || this.#haveDescriptorsChanged) this.#descriptors.restartReadyCounts();
    this.#haveDescriptorsChanged = false;
    activity.hasTraffic = false;
    return { work, hasChanged: hasChanged || hasFinishedSome, hasFinishedSome };
  }

  findsMore(): boolean {
    this.#followDormant({ trustsLinks: true });
    this.#listing.runIfDue();
    return this.#activity.hasTraffic || this.#haveDescriptorsChanged || this.#descriptors.hasSuspects;
  }

  links(): readonly string[] {
    this.#follow();
    // Always an update, because a new child need not have opened any descriptor of ours.
    if (!this.#update()) return [NO_DESCRIPTOR];
    this.#listing.runIfDue();
    const watchers = this.#descriptors.numbersOf(INOTIFY).some(isWatching) ? [UNKNOWN_WATCHER] : [];
    return [...this.#tcp.links(), ...this.#peers.links(), ...watchers];
  }

  takeContact(): boolean {
    // With no link known, the sockets need not be read. The next poll finds a first link, and that is before the
    // program can get its answer.
    if (this.#tcp.hasLinks || this.#peers.hasAny) this.#readChanges();
    return this.#activity.take();
  }

  rest(ns: number): void {
    if (ns > 0) this.#descriptors.nap(BigInt(ns));
    // The sockets are read now, before Bun takes an answer and the program writes again. Afterwards it would be hard to
    // tell which came first.
    this.#tcp.follow();
    this.#peers.follow({ hasLoopRun: false });
  }

  hasClientOn(port: number): boolean {
    return this.#tcp.hasClientOn(port);
  }

  isListeningOn(port: number): boolean {
    return this.#tcp.isListeningOn(port);
  }

  close(): void {
    this.#threads.close();
    this.#descriptors.close();
    this.#peers.close();
  }

  #followDormant({ trustsLinks }: { trustsLinks: boolean }): void {
    this.#tcp.followDormant(trustsLinks);
    this.#peers.followDormant();
  }

  /** Reads the traffic since the last call, and then finds what has been opened or closed. */
  #readChanges(): void {
    this.#follow();
    if (this.#descriptors.hasSuspects || this.#peers.hasChildEnded) this.#update();
  }

  #follow(): void {
    this.#tcp.follow();
    this.#peers.follow({ hasLoopRun: true });
    this.#descriptors.poll();
    this.#haveDescriptorsChanged ||= this.#descriptors.hasSuspects;
  }

  /** False if /proc cannot be read, for lack of a descriptor. */
  #update(): boolean {
    const pids = childrenOf("/proc/thread-self");
    // A new child is paired with its sockets only once, and they may have the numbers of others that we think open.
    if (pids && this.#peers.hasNewChild(pids)) {
      this.#followDormant({ trustsLinks: false });
      this.#descriptors.poll();
    }
    const { opened, closed } = this.#descriptors.update();
    const notTcp = this.#tcp.update(opened, closed);
    this.#peers.update(notTcp, closed, pids ?? []);
    return pids !== undefined;
  }
}
