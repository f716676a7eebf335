// `bun-clock/testing/fast-forward`: a preload that cuts the idle waits out of a test run. Time runs as it really does,
// and skips to the next timer when the process is idle and has no connection to the outside. It exports nothing.
//
// Its rule is in testing/driver/fast-forward.ts.

import { startPreload } from "./testing/preload.js";

startPreload();
