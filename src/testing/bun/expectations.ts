// From 1.5 on, Bun lets a test leave out the `await` before `expect(promise).resolves`, and waits for the matcher after
// the test has returned. A fake must not end before that promise has settled, or it never would.

import * as bunTestAsImported from "bun:test";
import { NativePromise } from "../../os/event-loop.js";
import { defineProperty, getProperty, getPrototypeOf } from "./built-ins.js";
import { IS_BUN_1_5 } from "./originals.js";
import type { Patches } from "./patches.js";

const ignore = (): void => {};

/** Notes each promise that a test expects to settle. Gives a function that waits for them all. */
export function noteExpectedPromises(patches: Patches): () => Promise<void> {
  const expected = new Set<Promise<unknown>>();

  function note(matchers: object, promise: Promise<unknown>): void {
    for (const name of ["resolves", "rejects"]) {
      const get = (): unknown => {
        expected.add(promise);
        return getProperty(getPrototypeOf(matchers), name, matchers);
      };
      defineProperty(matchers, name, { get });
    }
  }

  if (IS_BUN_1_5) {
    patches.wrapModule("bun:test", bunTestAsImported, (inner, exports) =>
      inner.wrapUnlessMocked(exports, "expect", (expect, args) => {
        const matchers = expect(...args) as object;
        if (args[0] instanceof NativePromise) note(matchers, args[0]);
        return matchers;
      }),
    );
  }

  return async () => {
    for (const promise of expected) await promise.then(ignore, ignore);
  };
}
