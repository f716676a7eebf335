// A wait that is already over ends in a microtask. A loop of such waits would keep timers and I/O from ever running,
// so only so many may end that way in one turn of the event loop.

import { nextTurn } from "../os/event-loop.js";

const MOST_IN_ONE_TURN = 16;

let used = 0;
let isWatching = false;

/** Starts the count again, because the event loop has turned. */
export function noteTurn(): void {
  used = 0;
}

/**
 * Counts one wait, and says whether it is within this turn's limit.
 *
 * The next turn is noticed with `setImmediate`, which keeps the process alive until it runs. A wait with `ref: false`
 * must not do that. For such a wait the queue sets its alarm instead, and calls `noteTurn` when that wakes.
 */
export function mayEndInMicrotask(keepsAlive: boolean): boolean {
  if (keepsAlive && !isWatching) {
    isWatching = true;
    nextTurn(() => {
      isWatching = false;
      noteTurn();
    });
  }
  return used++ < MOST_IN_ONE_TURN;
}
