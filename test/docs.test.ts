// Every TypeScript block in the docs, and every `@example` in the source, is type-checked. Each is also run, unless it
// needs a device or could set a clock.

import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { linksIn } from "./support/links.ts";
import { onLinux } from "./support/needs.ts";
import { BUN, ROOT, run } from "./support/processes.ts";
import { allowSlowMachine } from "./support/time-limit.ts";

allowSlowMachine();

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const find = (pattern) => [...new Bun.Glob(pattern).scanSync(ROOT)].map((path) => path.replaceAll("\\", "/")).sort();
const pages = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", ...find("docs/**/*.md")];

const fileFor = (path, at, code) => `${path.replace(/\W/g, "-")}-${at}${code.includes('"bun:test"') ? ".test" : ""}.ts`;

/** A block that follows a link to a file of examples/ is a copy of that file, which examples.test.ts runs. */
const pageBlocks = pages.flatMap((page) =>
  [...read(page).matchAll(/(?:\([./]+(examples\/[^)]+)\):\n\n)?```ts\n(.*?)```/gs)].map(([, example, code], at) => ({
    example,
    code,
    file: fileFor(page, at, code),
  })),
);

const sources = find("src/**/*.ts");
const withoutCommentStars = (text) => text.replace(/^ *\* ?/gm, "");
const sourceBlocks = sources.flatMap((path) =>
  [...withoutCommentStars(read(path)).matchAll(/@example.*\n```ts\n([\s\S]*?)```/g)].map(([, code], at) => ({
    code,
    file: fileFor(path, at, code),
  })),
);

const blocks = [...pageBlocks, ...sourceBlocks];

// Inside the checkout, so that "bun-clock" resolves.
const folder = join(ROOT, ".cache/docs");
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder, { recursive: true });
for (const { file, code } of blocks) writeFileSync(join(folder, file), code);

test("every example is linked to, and one that is shown is shown exactly as it is", () => {
  const manual = pages.map(read).join();
  expect(find("examples/*.ts").filter((path) => !manual.includes(`/${path})`))).toEqual([]);
  for (const { example, code } of blocks.filter(({ example }) => example)) expect(code).toBe(read(example));
});

test("every @example is a fenced block that imports the library as a user would", () => {
  expect(sourceBlocks.length).toBe(sources.flatMap((path) => read(path).match(/@example/g) ?? []).length);
  expect(sourceBlocks.filter(({ code }) => !code.includes('"bun-clock'))).toEqual([]);
});

test("every block type-checks", async () => {
  const include = ["*.ts", "../../examples"];
  const config = { extends: "../../tsconfig.json", compilerOptions: { noUnusedLocals: false }, include };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  expect(await run([BUN, join(ROOT, "node_modules/typescript/bin/tsc")], { cwd: folder })).toMatchObject({
    stdout: "",
    status: 0,
  });
});

const NEVER_RUN = /setTime\b|adjustClock|clock_settime|clock_adjtime|openClock|\/dev\/ptp/;

const NEEDS_LINUX = /processCpuClock|threadCpuClock|threadId|getcpuclockid|syncStatus|CLOCK_TAI/;

for (const { file, code } of blocks.filter(({ example, code }) => !example && !NEVER_RUN.test(code))) {
  (NEEDS_LINUX.test(code) ? onLinux : test)(`${file} runs`, async () => {
    const { status, stderr } = await run([BUN, file.endsWith(".test.ts") ? "test" : "run", join(folder, file)]);
    expect(status === 0 ? "" : stderr).toBe("");
    expect(status).toBe(0);
  });
}

test("every link leads to a file, and to a heading that the file has", () => {
  const links = linksIn(
    new Map([...pages, ...find("examples/*"), ...find("docs/*.svg")].map((path) => [path, read(path)])),
  );
  expect(links.length).toBeGreaterThan(20);
  expect(links.filter(({ resolves }) => !resolves)).toEqual([]);
});

test("every test that the man page's map quotes exists", () => {
  const quotes = [...read("docs/internals/man-page.md").matchAll(/`([\w/.-]+\.ts)` "([^"]+)"/g)];
  expect(quotes.length).toBeGreaterThan(25);
  expect(quotes.filter(([, file, title]) => !read(`test/${file}`).includes(title)).map(([quote]) => quote)).toEqual([]);
});
