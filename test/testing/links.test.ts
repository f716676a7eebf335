import { test } from "bun:test";
import { runSuite } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

// In a process of its own, where no other test has left a link.
test("every link is known by name, from when it opens until it closes", () => runSuite(["testing/links.suite.ts"]));
