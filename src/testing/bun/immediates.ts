// Tells whether code is waiting for a turn of the event loop. Bun does not list its immediates, but it numbers them
// and its timers from one counter, so a number that we did not take shows that somebody has made one.

import { nextTurn, unfaked } from "../../os/event-loop.js";

const cancelTurn = unfaked(clearImmediate, "clearImmediate");
const nothing = (): void => {};
let ownNumbers = 0;

/** Says that a timer was made which is no sign of activity. */
export function countOwnNumber(): void {
  ownNumbers++;
}

export function ownTurn(callback: () => void): NodeJS.Immediate {
  countOwnNumber();
  return nextTurn(callback);
}

/** A count that changes whenever others make an immediate. */
export function activity(): number {
  const probe = ownTurn(nothing);
  const number = Number(probe);
  cancelTurn(probe);
  return number - ownNumbers;
}
