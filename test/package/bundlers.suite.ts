// The tarball in a web app, built by Next.js and by webpack.

import { afterAll, beforeAll, expect, test } from "bun:test";
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { realtime } from "bun-clock";
import { fastClock } from "bun-clock/counter";
import { BUN, output, run, temporaryFolder } from "../support/processes.ts";
import { allowSlowMachine } from "../support/time-limit.ts";
import { copyCheckout, pack } from "./pack.ts";

allowSlowMachine();

const folder = temporaryFolder();
const cwd = join(folder.path, "app");

beforeAll(async () => {
  const tarball = await pack(copyCheckout(join(folder.path, "checkout")));
  cpSync(join(import.meta.dir, "web-app"), cwd, { recursive: true });
  await output([BUN, "add", tarball], { cwd });
});
afterAll(() => folder[Symbol.dispose]());

function expectTime({ inTokyo, ...rest }) {
  expect(rest).toEqual({ source: fastClock(realtime).source, hasSlept: true });
  expect(inTokyo).toEndWith("+09:00");
  expect(Math.abs(Date.parse(inTokyo) - Date.now())).toBeLessThan(600_000);
}

test.each([
  ["by default", "", []],
  ["with serverExternalPackages", "1", []],
  ["with serverExternalPackages and webpack", "1", ["--webpack"]],
])("a Next.js route builds and runs %s", async (_name, EXTERNAL, flags) => {
  const next = [BUN, "--bun", join(cwd, "node_modules/next/dist/bin/next")];
  const env = { EXTERNAL, NEXT_TELEMETRY_DISABLED: "1", NODE_ENV: "production" };
  rmSync(join(cwd, ".next"), { recursive: true, force: true });
  await output([...next, "build", ...flags], { cwd, env });
  await using server = Bun.spawn([...next, "start", "--hostname=127.0.0.1", "--port=0"], {
    cwd,
    env: { ...process.env, ...env, NO_COLOR: "1" },
  });
  let printed = "";
  for await (const chunk of server.stdout.values({ preventCancel: true })) {
    printed += Buffer.from(chunk);
    if (printed.includes("Ready")) break;
  }
  expectTime(await (await fetch(`${/http:\/\/127\.0\.0\.1:\d+/.exec(printed)[0]}/time`)).json());
});

async function runWebpackBundle(EXTERNAL) {
  await output([BUN, "bundle.js"], { cwd, env: { EXTERNAL } });
  return run([BUN, "bundled/main.js"], { cwd });
}

test("a webpack bundle works with the package as an external", async () =>
  expectTime(JSON.parse((await runWebpackBundle("1")).stdout)));

test("a webpack bundle that takes the package in says that it has to be external", async () =>
  expect((await runWebpackBundle("")).stderr).toMatch(/^ClockError: .*keep bun-clock out of it: use `externals`/m));
