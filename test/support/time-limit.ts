import { setDefaultTimeout } from "bun:test";

export const TIME_LIMIT_MS = Number(process.env.TEST_TIME_LIMIT_MS ?? 300_000);

/** Tests assert order, not speed, and must pass on a loaded or emulated machine. Bun resets this for each file. */
export const allowSlowMachine = () => setDefaultTimeout(TIME_LIMIT_MS);
