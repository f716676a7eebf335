// This folder tells a driver whether it is safe to jump. It knows of three things:
//
//   work     something real that is under way and will end by itself, such as a file read or an unanswered request
//   link     a tie to the outside, busy or idle: a socket to another process, a child, a Worker or a file watcher
//   contact  the peer at the other end of a link has been sent something, or has sent something
//
// Two watches find them, and the driver polls both through this file. linux/ asks the kernel. calls/ wraps the
// functions that open links, and asks the event loop about the rest; it is all that there is on other systems.

import { threadWide } from "../../kernel/lazy.js";
import { max, min } from "../bun/built-ins.js";
import { realMs } from "../bun/real-time.js";
import { canProbe, EventLoopProbe } from "./calls/event-loop.js";
import { noteLinks } from "./calls/index.js";
import { TrackedCalls } from "./calls/tracked-calls.js";
import type { KernelWatch, LoopState, PollResult, WorkWatch } from "./contract.js";
import { kernelWatch } from "./kernel-watch.js";
import { NO_DESCRIPTOR, UNKNOWN_WATCHER } from "./link-names.js";

/**
 * Each idle turn naps this much longer than the last, so that a short wait is not made long and a long one is cheap.
 */
const NAP_STEP_NS = 25_000;
/** The kernel ends a nap when I/O is ready. Without its help a nap delays I/O, so it is kept shorter. */
const LONGEST_NAP_NS = { watched: 1_000_000, unwatched: 200_000 };

const NOTHING: PollResult = { work: [], hasChanged: false, hasFinishedSome: false };
const CHANGED: PollResult = { ...NOTHING, hasChanged: true };

function together(a: PollResult, b: PollResult): PollResult {
  if (b.work.length === 0 && !b.hasChanged) return a;
  return {
    work: [...a.work, ...b.work],
    hasChanged: a.hasChanged || b.hasChanged,
    hasFinishedSome: a.hasFinishedSome || b.hasFinishedSome,
  };
}

class RealWork {
  readonly #wrappedLinks = noteLinks({ everything: !kernelWatch.open });
  readonly #probe = kernelWatch.open || !canProbe() ? undefined : new EventLoopProbe(this.#wrappedLinks);
  #users = 0;
  #kernel: KernelWatch | undefined;
  /** The kernel's watch comes first, once it has been started. */
  #watches: readonly WorkWatch[] = [];
  #napNs = 0;
  #lastContactMs = -Infinity;

  get asksEventLoop(): boolean {
    return this.#probe !== undefined;
  }

  get needsEveryPoll(): boolean {
    return this.#kernel?.needsEveryPoll ?? false;
  }

  /**
   * Watches until the function that this returns is called. Calling that again does nothing. The kernel's watch takes
   * 10 ms to start, so with `isLazy` that waits until the links are first asked for.
   */
  open(isLazy = false): () => void {
    if (this.#users++ === 0) {
      const isListeningOn = (port: number): boolean => this.#kernel?.isListeningOn(port) ?? false;
      this.#watches = [new TrackedCalls(this.#wrappedLinks, kernelWatch.open && { isListeningOn })];
      this.#lastContactMs = -Infinity;
    }
    if (!isLazy) this.#startKernelWatch();
    let isOpen = true;
    return () => {
      if (isOpen && --this.#users === 0) {
        for (const watch of this.#watches) watch.close();
        this.#watches = [];
        this.#kernel = undefined;
      }
      isOpen = false;
    };
  }

  /** False if it cannot be started now, for lack of descriptors. */
  #startKernelWatch(): boolean {
    if (this.#kernel || !kernelWatch.open || this.#users === 0) return true;
    this.#kernel = kernelWatch.open();
    if (this.#kernel) this.#watches = [this.#kernel, ...this.#watches];
    return this.#kernel !== undefined;
  }

  /**
   * A poll that shows no work and no change has read the long-idle sockets too, so time may jump. To jump after any
   * other poll, ask `findsMore` first.
   */
  poll(): PollResult {
    let found = NOTHING;
    for (const watch of this.#watches) found = together(found, watch.poll());
    if (found.hasChanged) this.#napNs = 0;
    return found.work.length === 0 && !found.hasChanged && this.findsMore() ? CHANGED : found;
  }

  findsMore(): boolean {
    return this.#watches.some((watch) => watch.findsMore());
  }

  /**
   * Called just before a jump, because wrapped calls miss much work. Undefined means that there is no answer yet, and
   * the driver must ask again in its next turn.
   */
  askEventLoop(): LoopState | undefined {
    return this.#probe ? this.#probe.ask() : "free";
  }

  /** Names what ties the process to the outside. */
  links(): readonly string[] {
    if (!this.#startKernelWatch()) return [NO_DESCRIPTOR];
    const names = new Set(this.#watches.flatMap((watch) => watch.links()));
    if (names.has(UNKNOWN_WATCHER) && [...names].some((name) => name.startsWith(`${UNKNOWN_WATCHER} `)))
      names.delete(UNKNOWN_WATCHER);
    return [...names];
  }

  hasClientOn(port: number): boolean {
    return this.#watches.some((watch) => watch.hasClientOn(port));
  }

  /**
   * The real time at which a peer was last found to have been asked, or to have spoken. It differs for each contact.
   */
  lastContactMs(): number {
    // Some real clocks move only by the millisecond.
    for (const watch of this.#watches)
      if (watch.takeContact()) this.#lastContactMs = max(realMs(), this.#lastContactMs + 0.001);
    return this.#lastContactMs;
  }

  /**
   * Called at the end of each turn of a driver. An idle turn sleeps for a moment, so that waiting does not use a whole
   * core.
   */
  rest(isIdle: boolean): void {
    let ns = isIdle ? this.#napNs : 0;
    const longest = this.#watches.length > 1 ? LONGEST_NAP_NS.watched : LONGEST_NAP_NS.unwatched;
    this.#napNs = isIdle ? min(longest, ns + NAP_STEP_NS) : 0;
    for (const watch of this.#watches) {
      watch.rest(ns);
      ns = 0;
    }
  }
}

/** One for all fakes and all installed copies, because two would take each other's descriptors for work. */
export const realWork: RealWork = threadWide("real-work.3", () => new RealWork());
