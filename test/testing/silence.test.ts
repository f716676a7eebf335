import { test } from "bun:test";
import { runSuite } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const SUITE = ["testing/silence.suite.ts"];
const EARLIER_FILE = "testing/time-zone.test.ts";

// After another file, because Bun 1.5 takes our wraps out of imported names when the file that made them ends.
test("under withFakeTime a timeout waits for silence", () => runSuite([EARLIER_FILE, ...SUITE]));
