// What has happened on one Unix socket to another process. The kernel counts no bytes on such a socket. So this goes by
// its wake-ups, which are the epoll events that it causes, and by what is waiting in it. Where those leave a doubt, we
// assume that an answer is still to come. That can cost real time, but never lets fake time jump too early. Waiting for
// silence cannot replace this, because that holds back only a timeout, and an interval would run on.

import type { Socket } from "./descriptors.js";
import { holdsAnswer, unreadOutput } from "./sockets.js";

/** What has happened since the last `follow`. */
export interface Traffic {
  readonly haveWritten: boolean;
  readonly hasPeerRead: boolean;
  /**
   * An answer is "waiting" in the socket, or has been "delivered" to the program. It is "possible" after a wake-up that
   * had another cause, because the kernel reports two wake-ups as one.
   */
  readonly answer: "none" | "possible" | "waiting" | "delivered";
  /** Whether the program has been given an answer, new or not. */
  readonly haveRead: boolean;
}

export class Channel {
  readonly socket: Socket;
  #output = 0;
  /** How much of that output comes from writes that have been reported already. */
  #reportedOutput = 0;
  #isAnswerWaiting = false;
  /**
   * Whether a wake-up is due that is no answer. That is so in two cases. We may have learnt of a read by the peer
   * before its wake-up has reached us. Or a new child may be about to send its IPC handshake.
   */
  #expectsOtherWakeUp: boolean;

  constructor(socket: Socket) {
    this.socket = socket;
    this.#expectsOtherWakeUp = unreadOutput(socket.fd) > 0;
  }

  /**
   * To be called before the wake-ups are collected. The kernel empties this count only after the wake-ups for the
   * peer's read, so with no output left, none of those is still to come.
   */
  measureOutput(): void {
    this.#output = unreadOutput(this.socket.fd);
  }

  /** `isTouched` is true after any wake-up, and `hasPeerRead` after one that a read by the peer has caused. */
  follow(isTouched: boolean, hasPeerRead: boolean): Traffic {
    const haveWritten = this.#output > this.#reportedOutput || (hasPeerRead && this.#reportedOutput === 0);
    this.#reportedOutput = hasPeerRead ? 0 : this.#output;

    const wasAnswerWaiting = this.#isAnswerWaiting;
    this.#isAnswerWaiting = (isTouched || wasAnswerWaiting) && holdsAnswer(this.socket.fd);
    let answer: Traffic["answer"] = isTouched ? "possible" : "none";
    if (isTouched && this.#isAnswerWaiting) answer = "waiting";
    else if (isTouched && !hasPeerRead && !this.#expectsOtherWakeUp) answer = "delivered";
    this.#expectsOtherWakeUp = this.#output > 0 && (hasPeerRead || (this.#expectsOtherWakeUp && !isTouched));

    const haveRead = answer === "delivered" || (wasAnswerWaiting && !this.#isAnswerWaiting);
    return { haveWritten, hasPeerRead, answer, haveRead };
  }
}
