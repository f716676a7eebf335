// The process's real work and its links: what the kernel shows of them, and what wrapped calls add.

import { threadWide } from "../../kernel/lazy.js";
import { isUnderBunTest } from "../bun/originals.js";
import { realMs } from "../bun/real-time.js";
import { EventLoopProbe } from "./calls/event-loop.js";
import { noteLinks } from "./calls/index.js";
import type { Links } from "./calls/links.js";
import { TrackedCalls } from "./calls/tracked-calls.js";
import type { Look, LoopState, WorkWatch } from "./contract.js";
import { kernelWatch } from "./kernel-watch.js";
import { UNKNOWN_WATCHER } from "./link-names.js";

/**
 * Each idle turn naps this much longer than the last, so that a short wait is not made long and a long one is cheap.
 */
const NAP_STEP_NS = 25_000;
/** The kernel ends a nap when I/O is ready. Without its help a nap delays I/O, so it is kept shorter. */
const LONGEST_NAP_NS = { watched: 1_000_000, unwatched: 200_000 };

const NOTHING: Look = { work: [], hasChanged: false, hasFinishedSome: false };
const CHANGED: Look = { ...NOTHING, hasChanged: true };

function together(a: Look, b: Look): Look {
  if (b.work.length === 0 && !b.hasChanged) return a;
  return {
    work: [...a.work, ...b.work],
    hasChanged: a.hasChanged || b.hasChanged,
    hasFinishedSome: a.hasFinishedSome || b.hasFinishedSome,
  };
}

class RealWork {
  readonly #wrappedLinks: Links;
  readonly #probe: EventLoopProbe | undefined;
  #users = 0;
  /** The kernel's comes first, if there is one. */
  #watches: readonly WorkWatch[] = [];
  #napNs = 0;
  #lastContactMs = -Infinity;

  constructor() {
    const kernel = kernelWatch.open?.();
    kernel?.close();
    this.#wrappedLinks = noteLinks({ everything: !kernel });
    // Outside `bun test` the process would exit as soon as the probe left nothing to hold it.
    this.#probe = kernel || !isUnderBunTest() ? undefined : new EventLoopProbe(this.#wrappedLinks);
  }

  get asksEventLoop(): boolean {
    return this.#probe !== undefined;
  }

  /** Watches until the function that this returns is called. Calling that again does nothing. */
  open(): () => void {
    if (this.#users === 0) {
      const kernel = kernelWatch.open?.();
      const calls = new TrackedCalls(this.#wrappedLinks, kernel);
      this.#watches = kernel ? [kernel, calls] : [calls];
      this.#lastContactMs = -Infinity;
    }
    this.#users++;
    let isOpen = true;
    return () => {
      if (isOpen && --this.#users === 0) {
        for (const watch of this.#watches) watch.close();
        this.#watches = [];
      }
      isOpen = false;
    };
  }

  /**
   * A look that shows no work and no change has read the long-idle sockets too, so time may jump. To jump after any
   * other look, ask `findsMore` first.
   */
  look(): Look {
    let look = NOTHING;
    for (const watch of this.#watches) look = together(look, watch.look());
    if (look.hasChanged) this.#napNs = 0;
    return look.work.length === 0 && !look.hasChanged && this.findsMore() ? CHANGED : look;
  }

  findsMore(): boolean {
    return this.#watches.some((watch) => watch.findsMore());
  }

  /**
   * For just before a jump, because wrapped calls miss much work. Undefined means that the driver must ask again in its
   * next turn.
   */
  askEventLoop(): LoopState | undefined {
    return this.#probe ? this.#probe.ask() : "free";
  }

  /** Names what ties the process to the outside. */
  links(): readonly string[] {
    const names = new Set(this.#watches.flatMap((watch) => watch.links()));
    if (names.has(UNKNOWN_WATCHER) && [...names].some((name) => name.startsWith(`${UNKNOWN_WATCHER} `)))
      names.delete(UNKNOWN_WATCHER);
    return [...names];
  }

  hasClientOn(port: number): boolean {
    return this.#watches.some((watch) => watch.hasClientOn(port));
  }

  /** The real time at which a peer was last found to have been asked, or to have spoken. It differs for each contact. */
  lastContactMs(): number {
    // Some real clocks move only by the millisecond.
    for (const watch of this.#watches)
      if (watch.takeContact()) this.#lastContactMs = Math.max(realMs(), this.#lastContactMs + 0.001);
    return this.#lastContactMs;
  }

  /** Ends a driver's turn. One with nothing to do gives up the core for a moment, unless another has been busy. */
  rest(isIdle: boolean): void {
    let ns = isIdle ? this.#napNs : 0;
    const longest = this.#watches.length > 1 ? LONGEST_NAP_NS.watched : LONGEST_NAP_NS.unwatched;
    this.#napNs = isIdle ? Math.min(longest, ns + NAP_STEP_NS) : 0;
    for (const watch of this.#watches) {
      watch.rest(ns);
      ns = 0;
    }
  }
}

/** One for all fakes and all installed copies, because two would take each other's descriptors for work. */
export const realWork: RealWork = threadWide("real-work.3", () => new RealWork());
