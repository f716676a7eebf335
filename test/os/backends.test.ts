import { compileLibrary } from "../support/c.ts";
import { compileDarwinStandIn } from "../support/darwin.ts";
import { IS_LINUX, testIf, testWith } from "../support/needs.ts";
import { runSuite } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const flags = ["--preload", "./test/support/as-platform.ts"];
const EVERYWHERE = [
  "compare/real-clocks.test.ts",
  "os/any-backend.suite.ts",
  "testing/fake-clocks.test.ts",
  "timers/signals.test.ts",
  "timers/spin.test.ts",
];

const withStandIn =
  process.env.TEST_FOREIGN === "musl" ? testIf(false, "only glibc finds a library by its soname") : testWith("cc");

withStandIn("the macOS back end, against a stand-in for libSystem", async () => {
  await runSuite(["os/darwin.suite.ts", ...EVERYWHERE], {
    flags,
    env: { AS_PLATFORM: "darwin", DARWIN_STAND_IN: compileDarwinStandIn() },
  });
});

testWith("cc").each(["win32", "freebsd", "darwin"])(
  "the portable back end, as on %s without a libc to load",
  async (platform) => {
    await runSuite(["os/portable.suite.ts", ...EVERYWHERE], { flags, env: { AS_PLATFORM: platform } });
  },
);

testIf(!IS_LINUX, "on Linux the other files do that")("this platform's own back end", async () => {
  await runSuite(["os/any-backend.suite.ts", ...(process.platform === "win32" ? ["os/windows.suite.ts"] : [])]);
});

testWith("cc")("a step that the kernel does not report is found by polling", async () => {
  const library = compileLibrary("warped-clock");
  await runSuite(["os/unreported-steps.suite.ts"], { env: { LD_PRELOAD: library, WARPED_CLOCK: library } });
});
