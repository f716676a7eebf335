import { expect, test } from "bun:test";
import { clocks, monotonic, realtime } from "bun-clock";
import { version } from "../../package.json";
import { expectBetween } from "../support/expect.ts";
import { onLinux, testWith, withoutRtc } from "../support/needs.ts";
import { BUN, inTimeNamespace, output, run } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

const COMMAND = [BUN, "src/cli/main.ts"];
const lines = async (...args) => (await output([...COMMAND, ...args])).trimEnd().split("\n");

onLinux("with no arguments it shows four clocks, and each line adds up", async () => {
  const before = Date.now();
  const rows = (await lines()).map((line) =>
    /^(\w+) *: +(\d+)\.\d{3} \((?:(\d+) days \+ )?([ \d]\d)h ([ \d]\d)m ([ \d]\d)s\)$/.exec(line),
  );
  expect(rows.map((row) => row[1])).toEqual(["CLOCK_REALTIME", "CLOCK_TAI", "CLOCK_MONOTONIC", "CLOCK_BOOTTIME"]);
  for (const [, , sec, days = 0, h, m, s] of rows) expect(((days * 24 + +h) * 60 + +m) * 60 + +s).toBe(Number(sec));
  expectBetween(rows[0][2] * 1000, before - 1000, Date.now());
});

testWith("faketime")("the line is laid out as in the man page", async () => {
  const frozen = ["faketime", "-m", "--exclude-monotonic", "-f", "2020-04-04 07:30:59.4465"];
  const text = await output([...frozen, ...COMMAND, "realtime"], { env: { TZ: "UTC" } });
  expect(text).toBe("CLOCK_REALTIME : 1585985459.446 (18356 days +  7h 30m 59s)\n");
});

testWith("namespaces")("there is no days part under a day", async () => {
  const back = 1 - Math.floor(monotonic.ms() / 1000);
  expect(await output([...inTimeNamespace(back, 0), ...COMMAND, "monotonic"])).toMatch(
    /^CLOCK_MONOTONIC: +\d+\.\d{3} \( 0h /,
  );
});

test("--resolution adds a line under each clock", async () => {
  const [, resolution, ...rest] = await lines("--resolution", "monotonic");
  expect([resolution, rest]).toEqual([`     resolution: 0.${String(monotonic.resolution()).padStart(9, "0")}`, []]);
});

onLinux("--all shows every clock, an unreadable one with its reason", async () => {
  const shown = (await lines("--all")).map((line) => [line.split(/[ :]/)[0], !/unavailable .*RTC/.test(line)]);
  expect(shown).toEqual(clocks.map(({ name, available }) => [name, available]));
});

onLinux("--json gives nanoseconds as decimal strings", async () => {
  const before = realtime.ns();
  const [wall, raw] = JSON.parse(await output([...COMMAND, "--json", "CLOCK_REALTIME", "4"]));
  expect(wall).toEqual({
    name: "CLOCK_REALTIME",
    id: 0,
    available: true,
    ns: expect.stringMatching(/^\d+$/),
    resolutionNs: String(realtime.resolution()),
  });
  expectBetween(BigInt(wall.ns), before, realtime.ns());
  expect(raw.name).toBe("CLOCK_MONOTONIC_RAW");
});

test("--help and --version", async () => {
  expect((await lines("--help"))[0]).toStartWith("Usage: bun-clock");
  expect(await lines("--version")).toEqual([version]);
});

test.each([["--set"], ["sundial"], ["99"], ["two\nlines"], ["doctor", "realtime"], ["doctor", "--all"]])(
  "bad arguments (%j) give one line and status 2",
  async (...args) => {
    expect(await run([...COMMAND, ...args.filter((arg) => typeof arg === "string")])).toEqual({
      stdout: "",
      stderr: expect.stringMatching(/^bun-clock: .+\n$/),
      status: 2,
    });
  },
);

onLinux("a device that cannot be read gives status 1, and the rest is still shown", async () => {
  const result = await run([...COMMAND, "/dev/null", "tai"]);
  expect(result).toEqual({
    stdout: expect.stringMatching(/^CLOCK_TAI.*\n$/),
    stderr: expect.stringMatching(/not a clock.*\n$/),
    status: 1,
  });
});

withoutRtc("a named clock that cannot be read gives status 1", async () => {
  expect(await run([...COMMAND, "realtime-alarm"])).toEqual({
    stdout: "",
    stderr: expect.stringContaining("RTC"),
    status: 1,
  });
});

onLinux("a closed pipe is quiet, and a full disk is not", async () => {
  const closed = 'exec 3> >(:); wait $!; "$@" >&3';
  expect(await run(["bash", "-c", closed, "bash", ...COMMAND])).toEqual({ stdout: "", stderr: "", status: 0 });
  expect(await run(["bash", "-c", '"$@" >/dev/full', "bash", ...COMMAND])).toMatchObject({
    stderr: expect.stringMatching(/^bun-clock: cannot write.*\n$/),
    status: 1,
  });
});
