import { test } from "bun:test";
import { runSuite } from "../support/processes.ts";
import { whenWatched } from "../support/real-work.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

// Each in a process of its own, where no other test has left a link.

test("every link is known by name, from when it opens until it closes", () => runSuite(["testing/links.suite.ts"]));

whenWatched("every link is known by name without the kernel's help", () =>
  runSuite(["testing/links.suite.ts"], { flags: ["--preload", "./test/support/unwatched.ts"] }),
);
