// What the watch tells the driver. Types only.

/** One piece of real work that is under way. It is the same object at every poll, for as long as it lasts. */
export interface Work {
  /** True for a busy thread, and for data between two sockets of our own. */
  readonly isInProcess: boolean;
  /** The name of the link on which it waits, if that is known. */
  readonly link?: string | undefined;
  /** How much patience it has used. Undefined until exact time first waits for it. */
  waitedMs?: number;
  /** True if it may well be over already, or be asleep on fake time. Only exact time waits for such work. */
  readonly isPresumed?: boolean;
}

/**
 * Whether anything that we do not know of holds the event loop. It is "unknown" where such work could go unnoticed,
 * such as behind an open `fetch` to a server of ours.
 */
export type LoopState = "free" | "held" | "unknown";

/** What one poll of the process found. It is idle if there is no work and nothing has changed. */
export interface PollResult {
  readonly work: readonly Work[];
  /** Whether something has happened since the last poll, whose effects may not all be in this one. */
  readonly hasChanged: boolean;
  /** Whether that includes some data or a result that has arrived, and not just a thread that has run. */
  readonly hasTraffic: boolean;
}
