// `bun-clock/testing/auto`: a preload that puts every test of a run on exact time, as `withFakeTime` does for one test.
// Work takes no time, and time jumps to the next timer when the process is idle. It exports nothing.
//
// Its rule is in testing/driver/exact.ts.

import { exact } from "./testing/driver/exact.js";
import { startPreload } from "./testing/preload.js";

startPreload(exact);
