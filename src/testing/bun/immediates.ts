// Tells whether code is waiting for a turn of the event loop. Bun does not list its immediates, but it numbers them
// and its timers from one counter. So a number that we did not take shows that somebody else has made one.

import { threadWide } from "../../kernel/lazy.js";
import { nextTurn, unfaked } from "../../os/event-loop.js";

const cancelTurn = unfaked(clearImmediate, "clearImmediate");
const nothing = (): void => {};

/** Shared by all installed copies, or each would take the other's driver for code that is busy. */
const own = threadWide("own-timers.1", () => ({ count: 0 }));

/** Called for each timer or immediate of our own, so that `countImmediates` leaves it out. */
export function countOwnNumber(): void {
  own.count++;
}

export function ownImmediate(callback: () => void): NodeJS.Immediate {
  countOwnNumber();
  return nextTurn(callback);
}

/** The next turn of each driver, of any installed copy. A turn has no immediate while turns are paused. */
const turns = threadWide("turns.1", () => ({
  arePaused: false,
  pending: new Map<() => void, NodeJS.Immediate | undefined>(),
}));

/** Queues a driver's next turn. */
export function ownTurn(turn: () => void): void {
  const run = (): void => void (turns.pending.delete(turn) && turn());
  turns.pending.set(turn, turns.arePaused ? undefined : ownImmediate(run));
}

/** Holds back every driver's next turn, until the function that this returns is called. */
export function pauseTurns(): () => void {
  turns.arePaused = true;
  for (const immediate of turns.pending.values()) cancelTurn(immediate);
  return () => {
    turns.arePaused = false;
    for (const turn of turns.pending.keys()) ownTurn(turn);
  };
}

/** A count that goes up whenever others make an immediate. */
export function countImmediates(): number {
  const probe = ownImmediate(nothing);
  const number = Number(probe);
  cancelTurn(probe);
  return number - own.count;
}
