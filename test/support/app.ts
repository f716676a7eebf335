import { expect } from "bun:test";
import { formatIso, realtime } from "bun-clock";
import { createCounter } from "bun-clock/counter";
import { output } from "./processes.ts";

const BACKENDS = { linux: "linux", darwin: "darwin", win32: "windows" };

/** Checks a command that runs test/fixtures/app.ts in some form. */
export async function expectAppWorks(command, options = {}) {
  const before = formatIso(realtime.ns());
  const { times, ...rest } = JSON.parse(await output(command, options));
  const all = [before, ...times, formatIso(realtime.ns())];
  expect(all).toEqual(all.toSorted());
  expect(rest).toEqual({
    slept: true,
    usedCpu: true,
    source: createCounter().source,
    backend: BACKENDS[process.platform] ?? "portable",
  });
}
