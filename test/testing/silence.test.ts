import { test } from "bun:test";
import { fromBun14 } from "../support/preloads.ts";
import { runSuite } from "../support/processes.ts";
import { CHILD_PATIENCE_MS, whenWatched } from "../support/real-work.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const SUITE = ["testing/silence.suite.ts"];
const EARLIER_FILE = "testing/time-zone.test.ts";
const UNWATCHED = ["--preload", "./test/support/unwatched.ts"];
const env = { BUN_CLOCK_PATIENCE: `${CHILD_PATIENCE_MS}` };

// After another file, because Bun 1.5 takes our wraps out of imported names when the file that made them ends.
test("under withFakeTime a timeout waits for silence", () => runSuite([EARLIER_FILE, ...SUITE]));

fromBun14("under testing/auto a timeout waits for silence", () =>
  runSuite(SUITE, { flags: ["--preload", "./src/testing-auto.ts"], env: { ...env, AUTO: "1" } }),
);

whenWatched("without the kernel's help a timeout waits for silence", () => runSuite(SUITE, { flags: UNWATCHED }));
