// The rules of docs/architecture.md that the linter does not check.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { ROOT } from "./support/processes.ts";

const LAYERS = { kernel: 0, os: 1, clock: 2, counter: 3, timers: 3, system: 3, testing: 3, cli: 3 };

const imports = [...new Bun.Glob("*/**/*.ts").scanSync(`${ROOT}/src`)].flatMap((path) => {
  const from = path.replaceAll("\\", "/");
  const specifiers = readFileSync(`${ROOT}/src/${from}`, "utf8").matchAll(/(?:from |require\(|import\()"([^"]+)"/g);
  return [...specifiers].map(([, to]) => ({ from, to: to.startsWith(".") ? posix.join(posix.dirname(from), to) : to }));
});
const folder = (path) => path.split("/")[0];

test("imports point down, and real code never imports testing", () => {
  expect(imports.length).toBeGreaterThan(200);
  expect(imports.filter(({ from, to }) => LAYERS[folder(to)] > LAYERS[folder(from)])).toEqual([]);
  expect(imports.filter(({ from, to }) => folder(to) === "testing" && folder(from) !== "testing")).toEqual([]);
});

test("only a back end's folder imports bun:ffi", () => {
  const folders = imports.filter(({ to }) => to === "bun:ffi").map(({ from }) => posix.dirname(from));
  expect(new Set(folders)).toEqual(new Set(["os/linux", "os/darwin", "os/windows"]));
});
