// Finds our children and the other peers that are not reached by TCP, and watches their sockets. Bun gives a child
// socket pairs for its stdio and IPC, so all are watched alike.

import type { Work } from "../contract.js";
import type { Activity } from "./activity.js";
import { Channel } from "./channel.js";
import { Child } from "./children.js";
import type { Descriptors, Socket } from "./descriptors.js";
import { Edges, READABLE, WRITABLE } from "./edges.js";
import { findOwners } from "./pairs.js";
import { Peer } from "./peer.js";
import { holdsAnswer, isConnected, PAIR, roleOf } from "./sockets.js";
import { Watchlist } from "./watchlist.js";

export class Peers {
  readonly #descriptors: Descriptors;
  readonly #activity: Activity;
  readonly #watched = new Watchlist<Peer>();
  readonly #bySocket = new Map<Socket, Peer>();
  readonly #children = new Map<number, Peer>();
  /** Sockets that are no link. All that matters is whether another has taken the number. */
  readonly #ignored = new Set<Socket>();
  #isFirstPoll = true;
  /** Reports a socket after anything has happened on it: data has come, or the peer has read what we wrote. */
  readonly #touched = new Edges(READABLE);
  /** Reports it only after the peer has read, or has hung up. A report from `#touched` alone therefore means data. */
  readonly #drained = new Edges(WRITABLE);

  constructor(descriptors: Descriptors, activity: Activity) {
    this.#descriptors = descriptors;
    this.#activity = activity;
  }

  get hasChildEnded(): boolean {
    for (const { child } of this.#children.values()) if (child?.hasEnded) return true;
    return false;
  }

  get hasAny(): boolean {
    return this.#watched.all.size > 0;
  }

  hasNewChild(pids: readonly number[]): boolean {
    return pids.some((pid) => !this.#children.has(pid));
  }

  /** `pids` are those of our children. */
  update(opened: readonly Socket[], closed: readonly Socket[], pids: readonly number[]): void {
    for (const socket of closed) this.#forget(socket);
    for (const [pid, peer] of this.#children)
      if (!pids.includes(pid) || peer.child?.hasEnded) this.#removeChild(pid, peer);

    const childsEnds = new Map<number, Peer>();
    for (const pid of pids.filter((pid) => !this.#children.has(pid))) {
      const child = new Child(pid);
      const peer = new Peer(`child ${pid}`, PAIR, child);
      peer.owes = this.#isFirstPoll && child.hasEverWritten ? undefined : "greeting";
      peer.ageMs = this.#isFirstPoll ? child.ageMs : 0;
      for (const inode of child.socketInodes) childsEnds.set(inode, peer);
      this.#children.set(pid, peer);
      this.#add(peer);
    }
    // For a moment after its start, a child still has our own ends open too.
    if (childsEnds.size > 0) for (const { inode } of this.#descriptors.sockets) childsEnds.delete(inode);

    const roles = new Map(opened.map((socket) => [socket, roleOf(socket.fd)]));
    const ourEnds = opened.filter((socket) => roles.get(socket) === PAIR);
    const owners = findOwners(ourEnds, childsEnds, isConnected);
    for (const [socket, role] of roles) {
      if (!role.link) {
        this.#ignored.add(socket);
        continue;
      }
      const peer = owners.get(socket) ?? new Peer(`socket ${socket.inode}`, role);
      // It may have been sent a request, and have read it, before we saw the socket.
      if (role.kind === "client" && !this.#isFirstPoll) peer.owes = "greeting";
      this.#attach(peer, socket);
    }
    this.#isFirstPoll = false;
  }

  /** `hasLoopRun` says whether Bun can have read from the sockets since the last call. */
  follow({ hasLoopRun }: { hasLoopRun: boolean }): void {
    if (this.hasAny) this.#followEach(this.#watched.active(), hasLoopRun);
  }

  followDormant(): void {
    for (const socket of this.#ignored) this.#descriptors.isStillOpen(socket);
    this.#followEach(this.#watched.dormant(), true);
  }

  #followEach(peers: readonly Peer[], hasLoopRun: boolean): void {
    if (peers.length === 0) return;
    const open = peers.map(({ channels }) => channels.filter(({ socket }) => this.#descriptors.isStillOpen(socket)));
    for (const channels of open) for (const channel of channels) channel.measureOutput();
    this.#touched.collect();
    this.#drained.collect();
    peers.forEach((peer, at) => {
      const traffic = (open[at] as Channel[]).map((channel) =>
        channel.follow(this.#touched.take(channel.socket.fd), this.#drained.take(channel.socket.fd)),
      );
      peer.follow(traffic, hasLoopRun);
      for (const { haveWritten, answer } of traffic) {
        if (!haveWritten && answer === "none") continue;
        this.#watched.touch(peer);
        this.#activity.hasTraffic = true;
        if (haveWritten || answer === "waiting") this.#activity.noteAsked();
        else this.#activity.noteHeard();
      }
    });
  }

  findWaiting(found: Work[]): void {
    for (const peer of this.#watched.recent) peer.findWork(found);
  }

  links(): string[] {
    return [...this.#watched.all].flatMap(({ link }) => link ?? []);
  }

  close(): void {
    this.#touched.close();
    this.#drained.close();
    for (const { child } of this.#children.values()) child?.close();
  }

  #add(peer: Peer): void {
    this.#watched.touch(peer);
    if (peer.link) this.#activity.noteAsked();
  }

  #attach(peer: Peer, socket: Socket): void {
    peer.channels.push(new Channel(socket));
    this.#bySocket.set(socket, peer);
    // The order matters, because the kernel first wakes the epoll that was added last. So when `#touched` reports a
    // read by the peer, `#drained` has it already, and it is not taken for data.
    this.#touched.add(socket.fd);
    this.#drained.add(socket.fd);
    if (holdsAnswer(socket.fd)) peer.owes = undefined;
    this.#add(peer);
  }

  #forget(socket: Socket): void {
    const peer = this.#bySocket.get(socket);
    this.#ignored.delete(socket);
    this.#bySocket.delete(socket);
    peer?.dropChannel(socket);
    if (peer && !peer.child && peer.channels.length === 0) this.#watched.delete(peer);
  }

  /** A child's own children can keep its pipes open after it has ended. */
  #removeChild(pid: number, peer: Peer): void {
    this.#activity.hasTraffic = true;
    this.#children.delete(pid);
    this.#watched.delete(peer);
    peer.child?.close();
    for (const channel of peer.channels) {
      const orphan = new Peer(`socket ${channel.socket.inode}`, PAIR);
      orphan.channels.push(channel);
      this.#bySocket.set(channel.socket, orphan);
      this.#watched.touch(orphan);
    }
  }
}
