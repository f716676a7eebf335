// The calls by which a test controls Bun's fakes: `useFakeTimers`, `setSystemTime` and their kin. Each can be reached
// in several ways, and this is the one place that knows them all.

import * as bunTestAsImported from "bun:test";
import { keys } from "./built-ins.js";
import { vitest } from "./originals.js";
import type { Patches } from "./patches.js";
import { vitestsVi } from "./runner-fakes.js";

/** One call of such a function. `proceed` passes it on. */
export interface ControlCall {
  readonly owner: object;
  readonly name: string;
  readonly args: unknown[];
  proceed(): unknown;
}

/** Wraps those whose names match: on `jest`, on each `vi`, and among the exports of "bun:test". */
export function wrapControls(patches: Patches, names: RegExp, wrapper: (call: ControlCall) => unknown): void {
  function wrapAll(on: Patches, owner: object): void {
    for (const name of keys(owner).filter((name) => names.test(name)))
      on.wrapUnlessMocked(owner, name, (call, args) => wrapper({ owner, name, args, proceed: () => call(...args) }));
  }
  const { jest, vi } = bunTestAsImported;
  for (const owner of new Set([jest, vi, vitestsVi() ?? vitest().vi ?? vi])) wrapAll(patches, owner);
  if (names.test("setSystemTime") && !vitestsVi()) patches.wrapModule("bun:test", bunTestAsImported, wrapAll);
}
