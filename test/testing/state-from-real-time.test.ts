import { test } from "bun:test";
import { fromBun14 } from "../support/preloads.ts";
import { runInWay } from "../support/suites.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const SUITE = "user-suites/state-from-real-time.test.ts";

test("a test's fake begins where real time stands, and spoils no later test", () => runInWay("withFakeTime", SUITE));

fromBun14("under the preload it begins where the preload's time stands", () => runInWay("fast-forward", SUITE));
