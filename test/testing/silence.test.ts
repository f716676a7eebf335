import { test } from "bun:test";
import { runSuite } from "../support/processes.ts";
import { whenWatched } from "../support/real-work.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const SUITE = ["testing/silence.suite.ts"];
const EARLIER_FILE = "testing/time-zone.test.ts";
const UNWATCHED = ["--preload", "./test/support/unwatched.ts"];

// After another file, because Bun 1.5 takes our wraps out of imported names when the file that made them ends.
test("under withFakeTime a timeout waits for silence", () => runSuite([EARLIER_FILE, ...SUITE]));

whenWatched("without the kernel's help a timeout waits for silence", () => runSuite(SUITE, { flags: UNWATCHED }));
