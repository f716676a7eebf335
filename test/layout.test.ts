// The rules of docs/internals/architecture.md that the linter does not check.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { ROOT } from "./support/processes.ts";

/** Which other folders each may import. */
const BASE = ["kernel", "os", "clock"];
const MAY_IMPORT = {
  kernel: [],
  os: ["kernel"],
  clock: ["kernel", "os"],
  counter: BASE,
  timers: BASE,
  compare: BASE,
  system: [...BASE, "counter"],
  testing: [...BASE, "timers"],
  cli: [...BASE, "counter", "timers", "system"],
};

const imports = [...new Bun.Glob("*/**/*.ts").scanSync(`${ROOT}/src`)].flatMap((path) => {
  const from = path.replaceAll("\\", "/");
  const specifiers = readFileSync(`${ROOT}/src/${from}`, "utf8").matchAll(/(?:from |require\(|import\()"([^"]+)"/g);
  return [...specifiers].map(([, to]) => ({ from, to: to.startsWith(".") ? posix.join(posix.dirname(from), to) : to }));
});
/** An entry point, such as "testing-fast-forward.js", counts as its folder. */
const folder = (path) => path.split(/[/.-]/)[0];

test("imports point down, and real code never imports testing", () => {
  expect(imports.length).toBeGreaterThan(200);
  const across = imports.filter(({ from, to }) => folder(to) in MAY_IMPORT && folder(to) !== folder(from));
  expect(across.filter(({ from, to }) => !MAY_IMPORT[folder(from)].includes(folder(to)))).toEqual([]);
});

/** The folders of src/testing, from the top down. The files that lie in src/testing itself are above them all. */
const LAYERS = ["driver", "watch", "bun", "model"];
const layerOf = (path) => LAYERS.indexOf(path.split("/")[1]);

test("imports point down inside testing too", () => {
  const inside = imports.filter(({ from, to }) => from.startsWith("testing/") && to.startsWith("testing/"));
  const folders = inside.map(({ from }) => from.split("/")[1]).filter((name) => !name.endsWith(".ts"));
  expect(new Set(folders)).toEqual(new Set(LAYERS));
  expect(inside.filter(({ from, to }) => layerOf(to) < layerOf(from))).toEqual([]);
});

test("only a back end's folder and the check for busy threads import bun:ffi", () => {
  const folders = imports.filter(({ to }) => to === "bun:ffi").map(({ from }) => posix.dirname(from));
  expect(new Set(folders.filter((name) => name !== "testing/watch/linux"))).toEqual(
    new Set(["os/linux", "os/darwin", "os/windows"]),
  );
});
