// Tells whether code is waiting for a turn of the event loop. Bun does not list its immediates, but it numbers them
// and its timers from one counter. So a number that we did not take shows that somebody else has made one.

import { threadWide } from "../../kernel/lazy.js";
import { nextTurn, unfaked } from "../../os/event-loop.js";

const cancelTurn = unfaked(clearImmediate, "clearImmediate");
const nothing = (): void => {};

/** Shared by all installed copies, or each would take the other's driver for code that is busy. */
const own = threadWide("own-timers.1", () => ({ count: 0 }));

/** Says that we have made a timer, which is no sign that anybody is waiting for a turn. */
export function countOwnNumber(): void {
  own.count++;
}

export function ownTurn(callback: () => void): NodeJS.Immediate {
  countOwnNumber();
  return nextTurn(callback);
}

/** A count that goes up whenever others make an immediate. */
export function countImmediates(): number {
  const probe = ownTurn(nothing);
  const number = Number(probe);
  cancelTurn(probe);
  return number - own.count;
}
