// How much real time exact time spends on waiting before it jumps anyway. Every limit follows from one option,
// `patience`. One piece of real work may take the patience itself (work-budget.ts). So may a loop of immediates,
// measured in CPU time (yields.ts). The other limits are below.

import { max, min } from "../bun/built-ins.js";

export const DEFAULT_PATIENCE_MS = 500;

/** One piece of work after another, for longer than this, is taken for a loop that waits for a timer to fire. */
export const longestBusyStreakMs = (patienceMs: number): number => 6 * patienceMs;

/** How long the peers must have been silent before a timeout of this length may fire. */
export const silenceMs = (timeoutMs: number, patienceMs: number): number => min(timeoutMs / 20, patienceMs);

/**
 * How long to wait before giving up on a `hold` or on a busy loop. A low patience does not shorten this, because giving
 * up changes the test's result.
 */
export const stuckMs = (patienceMs: number): number => longestBusyStreakMs(max(patienceMs, DEFAULT_PATIENCE_MS));

/**
 * Once a limit is used up, code that never goes idle still gets this many turns of the event loop to react to each
 * jump.
 */
export const TURNS_BETWEEN_JUMPS = 100;
