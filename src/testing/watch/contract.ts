// What a watch tells the driver. Types only.

/** One piece of real work that is under way. */
export interface Work {
  /** The same at every poll, for as long as this piece lasts. */
  readonly key: string;
  /** False for work that is waiting for another process or machine. */
  readonly isInProcess: boolean;
  /** The name of the link on which it waits, if that is known. */
  readonly link?: string | undefined;
  /** How long it had been going on before it was first seen. */
  readonly ageMs?: number;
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
  /** Whether a result or some data has arrived since the last poll. */
  readonly hasFinishedSome: boolean;
}

/** Watches the process's real work and its links, so that fake time can wait for them. */
export interface WorkWatch {
  /** Finds the work that is under way. To be quick, it leaves out sockets that have long been idle. */
  poll(): PollResult;
  /** Called just before a jump. It reads the long-idle sockets too, and says whether another poll would show more. */
  findsMore(): boolean;
  /**
   * Names what ties the process to the outside: sockets to other processes, children, Workers and file watchers. It may
   * be behind the times about a socket that has long been idle, but then `findsMore` is true.
   */
  links(): readonly string[];
  /** Whether a server of ours on this port had a connection open when the links were last named. */
  hasClientOn(port: number): boolean;
  /** Whether a peer has been asked, or has spoken, since the last call. */
  takeContact(): boolean;
  /**
   * To be called before each turn of the event loop. It blocks for so long, which may be zero, or until I/O is ready.
   */
  rest(ns: number): void;
  close(): void;
}

export interface KernelWatch extends WorkWatch {
  /**
   * True beside a child or a socket other than TCP. The kernel counts no bytes for those, so an answer that comes and is
   * read between two polls can be missed, and its peer then stays busy.
   */
  readonly needsEveryPoll: boolean;
  /** Whether this process had a server on the port at the last poll. */
  isListeningOn(port: number): boolean;
}
