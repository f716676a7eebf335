// A child, or what is at the other end of one socket that is not TCP, and whether it owes us an answer.

import type { Work } from "../contract.js";
import type { Channel, Traffic } from "./channel.js";
import type { Child } from "./children.js";
import type { Socket } from "./descriptors.js";
import { isConnected, type Role } from "./sockets.js";

export class Peer {
  channels: Channel[] = [];
  readonly role: Role;
  readonly child: Child | undefined;
  /** How long it had been running at our first poll. That much of its patience counts as used. */
  ageMs = 0;
  /** What we are waiting for from it. A "greeting" is the first output of a new child or connection. */
  owes: "greeting" | "answer" | undefined;
  readonly #name: string;
  #answers = 0;
  /**
   * How often we have written to the peer since its last answer. A quick peer can read our request and answer it, and
   * Bun can read that answer, all between two polls. The kernel then shows only that the peer has read, so we go on
   * waiting for an answer that has come already, until the patience runs out. Our next write must therefore count as a
   * new request, with new patience. This is allowed only once for each answer, or a silent peer would get new patience
   * with every write.
   */
  #asked: "never" | "once" | "once, perhaps answered" | "often" = "never";

  constructor(name: string, role: Role, child?: Child) {
    this.#name = name;
    this.role = role;
    this.child = child;
  }

  get needsEveryPoll(): boolean {
    return this.child !== undefined || this.owes !== undefined;
  }

  get link(): string | undefined {
    if (this.child) return this.child.link;
    // Bun can keep a child's pipes open long after the child has ended.
    const isOver = this.role.kind === "pair" && !this.channels.some(({ socket }) => isConnected(socket.fd));
    return isOver ? undefined : this.role.link;
  }

  /** `traffic` has an entry for each channel. `hasLoopRun` says whether Bun can have read from them in that time. */
  follow(traffic: readonly Traffic[], hasLoopRun: boolean): void {
    // What is sent over UDP, or by a server, often gets no answer.
    if (!this.child && this.role.kind !== "client") return;
    const hasPeerRead = traffic.some((each) => each.hasPeerRead);
    // Code that gets an answer may write again. If the peer reads that at once, it looks like a read of an older write.
    const haveWritten = traffic.some((each) => each.haveWritten || (hasPeerRead && each.haveRead));
    const answers = traffic.map(({ answer }) => answer);
    if (answers.includes("waiting") || answers.includes("delivered")) {
      this.#note(undefined);
      this.#asked = "never";
    }
    // An answer that is still waiting came after our write, and one that has been delivered came before it.
    if (haveWritten && !answers.includes("waiting")) {
      if (this.#asked === "once, perhaps answered") this.#note(undefined);
      this.#note("answer");
      this.#asked = this.#asked === "never" ? "once" : "often";
    }
    if (hasLoopRun && this.#asked === "once" && answers.includes("possible")) this.#asked = "once, perhaps answered";
  }

  /** Closing a child's stdin asks it to finish, as writing to it would. */
  dropChannel(closed: Socket): void {
    this.channels = this.channels.filter(({ socket }) => socket !== closed);
    this.#note("answer");
  }

  findWork(found: Work[]): void {
    const { ageMs } = this;
    const key = `${this.#name} after ${this.#answers}`;
    if (this.owes) found.push({ key: `${key}: ${this.owes}`, isInProcess: false, link: this.link, ageMs });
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
