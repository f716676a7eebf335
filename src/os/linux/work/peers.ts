// Which children, and which servers on Unix sockets, owe us an answer. Bun gives a child socket pairs for its stdio
// and IPC, so the two are watched alike. Unix sockets count no bytes, so this goes by their wake-ups instead.

import type { Work } from "../../../kernel/contract.js";
import { Child } from "./children.js";
import type { Socket } from "./descriptors.js";
import { Edges, READABLE, WRITABLE } from "./edges.js";
import { childrenOf } from "./proc.js";
import { hasUnreadInput, hasUnreadOutput, unixRoleOf } from "./sockets.js";

interface Channel extends Socket {
  hadUnreadOutput: boolean;
}

class Peer {
  channels: Channel[] = [];
  readonly child: Child | undefined;
  /** How long it had been running when we first looked. Its first pieces of work are that old already. */
  ageMs = 0;
  /** Why we wait for it, if we do. */
  owes: "greeting" | "answer" | undefined;
  readonly #name: string;
  #answers = 0;

  constructor(name: string, child?: Child) {
    this.#name = name;
    this.child = child;
  }

  /** `touched` are the sockets on which anything has happened, and `drained` those from which the peer has read. */
  follow(touched: ReadonlySet<number>, drained: ReadonlySet<number>): void {
    let haveWritten = false;
    let hasAnswered = false;
    let isAnswerUnread = false;
    for (const channel of this.channels) {
      const { fd, hadUnreadOutput } = channel;
      channel.hadUnreadOutput = hasUnreadOutput(fd);
      // A write that we saw waiting last time has been counted already.
      haveWritten ||= !hadUnreadOutput && (channel.hadUnreadOutput || drained.has(fd));
      hasAnswered ||= touched.has(fd) && !drained.has(fd);
      isAnswerUnread ||= touched.has(fd) && hasUnreadInput(fd);
    }
    if (hasAnswered || isAnswerUnread) this.#note(undefined);
    // If both have happened, an answer that Bun has read came first: the code that got it wrote again.
    if (haveWritten && !isAnswerUnread) this.#note("answer");
  }

  /** Closing a child's stdin asks it to finish, as writing to it would. */
  keepChannels(open: ReadonlySet<number>): void {
    const { length } = this.channels;
    this.channels = this.channels.filter(({ inode }) => open.has(inode));
    if (this.channels.length < length) this.#note("answer");
  }

  findWork(found: Work[]): void {
    const { ageMs } = this;
    const key = `${this.#name} after ${this.#answers}`;
    if (this.owes) found.push({ key: `${key}: ${this.owes}`, isInProcess: false, ageMs });
    // After its answer a child may have more to write, or be about to exit.
    if (this.child?.isBusy()) found.push({ key: `${key}: busy`, isInProcess: false, ageMs });
    else if (!this.owes) this.ageMs = 0;
  }

  #note(owes: "answer" | undefined): void {
    if (!owes) this.#answers++;
    if (this.child) this.child.isAsleep = false;
    this.owes = owes;
    this.ageMs = 0;
  }
}

export class Peers {
  #all: Peer[] = [];
  #seenSockets: ReadonlySet<number> | undefined;
  readonly #touched = new Edges(READABLE);
  readonly #drained = new Edges(WRITABLE);

  update(sockets: readonly Socket[]): void {
    const seen = this.#seenSockets;
    const isFirstLook = seen === undefined;
    const open = new Set(sockets.map(({ inode }) => inode));
    const pids = childrenOf("/proc/thread-self");
    this.#seenSockets = open;
    this.#all = this.#all.filter((peer) => {
      peer.keepChannels(open);
      const isThere = peer.child ? pids.includes(peer.child.pid) && !peer.child.hasEnded : peer.channels.length > 0;
      if (!isThere) peer.child?.close();
      return isThere;
    });

    // Our end of a pair does not say who has the other. But the kernel numbers the two ends one after the other.
    const childsEnds = new Map<number, Peer>();
    for (const pid of pids.filter((pid) => !this.#all.some(({ child }) => child?.pid === pid))) {
      const child = new Child(pid);
      const peer = new Peer(`child ${pid}`, child);
      peer.owes = isFirstLook && child.hasEverWritten ? undefined : "greeting";
      peer.ageMs = isFirstLook ? child.ageMs : 0;
      for (const inode of child.socketInodes) childsEnds.set(inode, peer);
      this.#all.push(peer);
    }
    for (const socket of sockets.filter(({ inode }) => !seen?.has(inode)).sort((a, b) => a.inode - b.inode)) {
      const role = unixRoleOf(socket.fd);
      if (role === "client") {
        const peer = new Peer(`socket ${socket.inode}`);
        // It may have been sent a request, and have read it, before we saw the socket.
        peer.owes = isFirstLook ? undefined : "greeting";
        this.#all.push(peer);
        this.#attach(peer, socket);
      } else if (role === "pair") {
        const otherEnd = childsEnds.has(socket.inode - 1) ? socket.inode - 1 : socket.inode + 1;
        this.#attach(childsEnds.get(otherEnd), socket);
        childsEnds.delete(otherEnd);
      }
    }
  }

  /** Says whether anything has happened on their sockets since the last call, or a child has gone. */
  follow(): boolean {
    if (this.#all.length === 0) return false;
    const touched = this.#touched.take();
    // Whatever drains a socket touches it too.
    const drained = touched.size > 0 ? this.#drained.take() : touched;
    for (const peer of this.#all) peer.follow(touched, drained);
    return touched.size > 0 || this.#all.some(({ child }) => child?.hasEnded);
  }

  findWaiting(found: Work[]): void {
    for (const peer of this.#all) peer.findWork(found);
  }

  close(): void {
    this.#touched.close();
    this.#drained.close();
    for (const { child } of this.#all) child?.close();
  }

  #attach(peer: Peer | undefined, socket: Socket): void {
    if (!peer) return;
    peer.channels.push({ ...socket, hadUnreadOutput: false });
    this.#touched.add(socket.fd);
    this.#drained.add(socket.fd);
    if (hasUnreadInput(socket.fd)) peer.owes = undefined;
  }
}
