// A wait that is already over ends in a microtask, but a loop of them must let the event loop turn.

import { nextTurn } from "../os/event-loop.js";

const MOST_IN_ONE_TURN = 16;

let used = 0;
let isWatching = false;

export function noteTurn(): void {
  used = 0;
}

/** Watching for the next turn holds the process until then. A wait that must not has its alarm call `noteTurn`. */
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
