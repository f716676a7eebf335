// This folder tells a driver whether it is safe to jump. It knows of three things:
//
//   work     something real that is under way and will end by itself, such as a file read or an unanswered request
//   link     a tie to the outside, busy or idle: a socket to another process, a child, a Worker or a file watcher
//   contact  the peer at the other end of a link has been sent something, or has sent something
//
// The driver asks through this file, which has three sources:
//
//   calls/            wraps the functions that open links and make requests
//   event-loop.ts     asks Bun whether any other work is pending
//   linux/threads.ts  asks Linux whether another thread is busy, where the event loop cannot tell

import { threadWide } from "../../kernel/lazy.js";
import { max, min } from "../bun/built-ins.js";
import type { Patches } from "../bun/patches.js";
import { napFor, realMs } from "../bun/real-time.js";
import { noteLinks } from "./calls/index.js";
import { trackCalls } from "./calls/tracked-calls.js";
import type { LoopState, PollResult, Work } from "./contract.js";
import { canProbe, EventLoopProbe } from "./event-loop.js";
import { SEES_THREADS, Threads } from "./linux/index.js";

/**
 * Each idle turn naps this much longer than the last, so that a short wait is not made long and a long one is cheap. A
 * nap delays I/O, so even the longest is brief.
 */
const NAP_NS = { step: 25_000, longest: 200_000 };

/** With the driver's naps between them, these take about a millisecond. */
const POLLS_TO_SETTLE = 10;

/**
 * A ping or a published message from a server of ours is seen only when it arrives. Asking the event loop takes turns
 * enough for that. Where it cannot be asked, a jump waits for this many.
 */
const TURNS_TO_ARRIVE = 3;

class RealWork {
  readonly #links = noteLinks();
  readonly #probe = canProbe() ? new EventLoopProbe(this.#links) : undefined;
  #users = 0;
  #trackedCalls: Patches | undefined;
  #threads: { poll(found: Work[]): boolean; close(): void } | undefined;
  /** Whether the event loop's last answer ruled out work that we do not know of. */
  #wasLoopFree = this.#probe !== undefined;
  #settling: Work & { pollsLeft: number } = { isInProcess: true, pollsLeft: 0 };
  #asks = 0;
  #napNs = 0;
  #lastContactMs = -Infinity;

  /** Watches until `close` has been called as often as this. */
  open(): void {
    if (this.#users++ === 0) {
      this.#links.beginWatch();
      this.#trackedCalls = trackCalls(this.#links);
      this.#lastContactMs = -Infinity;
    }
  }

  close(): void {
    if (--this.#users > 0) return;
    this.#trackedCalls?.undo();
    this.#threads?.close();
    this.#threads = undefined;
  }

  /** Finds the work that is under way. A caller that will not go on to ask the event loop passes false. */
  poll(willAskLoop = true): PollResult {
    const links = this.#links;
    const work: Work[] = [];
    links.findRequests(work);
    // Known work holds the event loop too, and the loop knows nothing of what a Worker does.
    const canLoopTell = willAskLoop && this.#wasLoopFree && work.length === 0 && links.workers.size === 0;
    const hasThreadRun = !canLoopTell && this.#pollThreads(work);
    // Nothing shows data that is between two sockets of our own, so it gets a few turns of the event loop to arrive.
    // `fetch` sends from another thread.
    if (links.hasTraffic || (hasThreadRun && links.hideOtherWork))
      this.#settling = { isInProcess: true, pollsLeft: POLLS_TO_SETTLE };
    if (this.#settling.pollsLeft-- > 0) work.push(this.#settling);
    const hasTraffic = links.hasTraffic || links.hasLinkTraffic;
    const hasChanged = hasTraffic || hasThreadRun;
    links.hasTraffic = false;
    links.hasLinkTraffic = false;
    if (hasChanged) this.#napNs = 0;
    return { work, hasChanged, hasTraffic };
  }

  /** For a thread that is blocked, and so cannot hear that a wrapped call has ended. */
  isAnotherThreadBusy(): boolean {
    const work: Work[] = [];
    if (!SEES_THREADS) this.#links.findRequests(work);
    return this.#pollThreads(work) || work.some(({ isPresumed }) => !isPresumed);
  }

  /**
   * Called just before a jump, because wrapped calls miss much work. Undefined means that there is no answer yet, and
   * the driver must poll and ask again in its next turn.
   */
  askEventLoop(): LoopState | undefined {
    if (!this.#probe) return this.#links.hideOtherWork && ++this.#asks % TURNS_TO_ARRIVE ? undefined : "unknown";
    const answer = this.#probe.ask();
    if (!answer) return undefined;
    const wasFree = this.#wasLoopFree;
    this.#wasLoopFree = answer === "free";
    // The last poll counted on the event loop, and left the threads out.
    return wasFree && answer === "unknown" ? undefined : answer;
  }

  /** Names what ties the process to the outside. */
  links(): readonly string[] {
    return [...new Set(this.#links.names())];
  }

  /**
   * The real time at which a peer was last found to have been asked, or to have spoken. It differs for each contact.
   */
  lastContactMs(): number {
    // Some real clocks move only by the millisecond.
    if (this.#links.takeContact()) this.#lastContactMs = max(realMs(), this.#lastContactMs + 0.001);
    return this.#lastContactMs;
  }

  /**
   * Called at the end of each turn of a driver. An idle turn sleeps for a moment, so that waiting does not use a whole
   * core.
   */
  rest(isIdle: boolean): void {
    if (isIdle && this.#napNs > 0) napFor(BigInt(this.#napNs));
    this.#napNs = isIdle ? min(NAP_NS.longest, this.#napNs + NAP_NS.step) : 0;
  }

  #pollThreads(found: Work[]): boolean {
    if (Threads && this.#users > 0) this.#threads ??= new Threads();
    return this.#threads?.poll(found) ?? false;
  }
}

/** One for all fakes and all installed copies, because each would unreference handles that the other must know of. */
export const realWork: RealWork = threadWide("real-work.4", () => new RealWork());
