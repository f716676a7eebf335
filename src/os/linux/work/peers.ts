// Finds our children and the servers that we reach over Unix sockets, and watches their sockets. Bun gives a child
// socket pairs for its stdio and IPC, so the two are watched alike.

import type { Work } from "../../../kernel/contract.js";
import { Channel } from "./channel.js";
import { Child } from "./children.js";
import type { Socket } from "./descriptors.js";
import { Edges, READABLE, WRITABLE } from "./edges.js";
import { findOwners } from "./pairs.js";
import { Peer } from "./peer.js";
import { childrenOf } from "./proc.js";
import { holdsAnswer, isConnected, unixRoleOf } from "./sockets.js";

export class Peers {
  #all: Peer[] = [];
  #seenSockets: ReadonlySet<number> | undefined;
  /** Reports a socket after anything has happened on it: data has come, or the peer has read what we wrote. */
  readonly #touched = new Edges(READABLE);
  /** Reports it only after the peer has read, or has hung up. A report from `#touched` alone therefore means data. */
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

    const childsEnds = new Map<number, Peer>();
    for (const pid of pids.filter((pid) => !this.#all.some(({ child }) => child?.pid === pid))) {
      const child = new Child(pid);
      const peer = new Peer(`child ${pid}`, child);
      peer.owes = isFirstLook && child.hasEverWritten ? undefined : "greeting";
      peer.ageMs = isFirstLook ? child.ageMs : 0;
      // For a moment after its start, a child still has our own ends open too.
      for (const inode of child.socketInodes) if (!open.has(inode)) childsEnds.set(inode, peer);
      this.#all.push(peer);
    }
    const ourEnds: Socket[] = [];
    for (const socket of sockets.filter(({ inode }) => !seen?.has(inode))) {
      const role = unixRoleOf(socket.fd);
      if (role === "client") {
        const peer = new Peer(`socket ${socket.inode}`);
        // It may have been sent a request, and have read it, before we saw the socket.
        peer.owes = isFirstLook ? undefined : "greeting";
        this.#all.push(peer);
        this.#attach(peer, socket);
      } else if (role === "pair") ourEnds.push(socket);
    }
    for (const [socket, peer] of findOwners(ourEnds, childsEnds, isConnected)) this.#attach(peer, socket);
  }

  /**
   * Says whether anything has happened on their sockets since the last call, or a child has gone. `hasLoopRun` says
   * whether Bun can have read from them meanwhile.
   */
  follow(hasLoopRun: boolean): boolean {
    if (this.#all.length === 0) return false;
    for (const { channels } of this.#all) for (const channel of channels) channel.measureOutput();
    const touched = this.#touched.take();
    const drained = this.#drained.take();
    let hasChanged = touched.size > 0;
    for (const peer of this.#all) {
      const traffic = peer.channels.map((channel) => channel.follow(touched.has(channel.fd), drained.has(channel.fd)));
      peer.follow(traffic, hasLoopRun);
      hasChanged ||= traffic.some(({ haveWritten }) => haveWritten);
    }
    return hasChanged || this.#all.some(({ child }) => child?.hasEnded);
  }

  findWaiting(found: Work[]): void {
    for (const peer of this.#all) peer.findWork(found);
  }

  close(): void {
    this.#touched.close();
    this.#drained.close();
    for (const { child } of this.#all) child?.close();
  }

  #attach(peer: Peer, socket: Socket): void {
    peer.channels.push(new Channel(socket));
    // The order matters, because the kernel first wakes the epoll that was added last. So when `#touched` reports a
    // read by the peer, `#drained` has it already, and it is not taken for data.
    this.#touched.add(socket.fd);
    this.#drained.add(socket.fd);
    if (holdsAnswer(socket.fd)) peer.owes = undefined;
  }
}
