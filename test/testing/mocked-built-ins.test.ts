// A test's spies, stubs and removals do not reach the library's own use of built-ins.

import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { fromBun14 } from "../support/preloads.ts";
import { ROOT } from "../support/processes.ts";
import { runInWay, WAYS } from "../support/suites.ts";
import { allowSlowMachine } from "../support/time-limit.ts";

allowSlowMachine();

describe.each(WAYS)("%s", (way) => {
  fromBun14("no spy on a built-in function sees a call of ours", async () => {
    const [, spies, calls] = /^(\d+) spies saw (.*)$/m.exec(await runInWay(way, "mocked-built-ins/spies.ts"));
    expect(Number(spies)).toBeGreaterThan(200);
    expect(JSON.parse(calls)).toEqual([]);
  });

  fromBun14("time is fake while built-ins are stubbed or gone", () => runInWay(way, "mocked-built-ins/removals.ts"));
});

// This covers the paths that the runs above do not take.
test("no function of fake time looks up a built-in function when it is called", () => {
  const owners = String.raw`Math|Object|Reflect|JSON|Array|Number|String|Buffer|\w*Promise|Bun(\.\w+)?`;
  const lookUp = new RegExp(String.raw`(^ |=>).*(\b(${owners})\.[a-z]\w*\(|process\.getB)`);
  const files = [...new Bun.Glob("testing/**/*.ts").scanSync(`${ROOT}/src`)]
    .map((path) => path.replaceAll("\\", "/"))
    // A preload starts before any test has run.
    .filter((path) => path !== "testing/preload.ts" && path !== "testing/test-files.ts");
  expect(files.length).toBeGreaterThan(50);
  const found = files.flatMap((path) =>
    readFileSync(`${ROOT}/src/${path}`, "utf8")
      .split("\n")
      .filter((line) => lookUp.test(line) && !/^ *(\/\/|\/?\*)/.test(line))
      .map((line) => `${path}: ${line.trim()}`),
  );
  expect(found).toEqual([]);
});
