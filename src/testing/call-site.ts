// Where in the user's code something was made.

import { trySet } from "./bun/built-ins.js";

const ANY_COPY = /[\\/]bun-clock[\\/](src|dist)[\\/]/;

/** The callers, innermost first, that are neither this library nor Bun. */
export function callers(): string[] {
  const limit = Error.stackTraceLimit;
  // On Bun 1.4.0, a plain assignment stops taking effect once the JIT has compiled it.
  trySet(Error, "stackTraceLimit", 50);
  const frames = String(new Error("trace").stack).split("\n").slice(1);
  trySet(Error, "stackTraceLimit", limit);
  const places = frames
    .map((frame) => /([^(]+:\d+:\d+)\)?$/.exec(frame.replace(/^\s*at /, ""))?.[1] ?? "")
    .filter((place) => /[\\/]/.test(place) && !/^(node|bun|internal):/.test(place));
  // The first frame is this file, which shows where the library is. Vitest and bundles have no `import.meta.dir`.
  const ownFolder = /^(.*)testing[\\/]call-site\.[jt]s:/.exec(places[0] ?? "")?.[1];
  return places.filter((place) => !(ownFolder && place.startsWith(ownFolder)) && !ANY_COPY.test(place));
}

/**
 * A place in a dependency comes with the first one outside, which is the one that a user knows. There may be no place
 * at all: `() => withFakeTime(body)` is a tail call, which leaves no frame on the stack. Then the test file is named.
 */
function callSite(places: string[] = callers()): string {
  const [first = Bun.main] = places;
  const outside = places.find((place) => !place.includes("node_modules"));
  return outside === undefined || outside === first ? first : `${first}, called from ${outside}`;
}

/** Notes where a fake and its waits were made, for error messages. */
export class Origins {
  readonly #waits: { site: string; keepsAlive: () => boolean }[] | undefined;
  #places = callers();
  #hasSeenWait = false;

  /** Taking a stack costs more than the rest of a wait, so it is done for every wait only on request. */
  constructor(ofEveryWait: boolean) {
    this.#waits = ofEveryWait ? [] : undefined;
  }

  get madeAt(): string {
    return callSite(this.#places);
  }

  /** Those of the pending waits that would keep the process alive. */
  get leftovers(): string[] {
    return (this.#waits ?? []).filter(({ keepsAlive }) => keepsAlive()).map(({ site }) => site);
  }

  isFrom(file: string): boolean {
    return this.#places.some((place) => place.startsWith(`${file}:`));
  }

  track(keepsAlive: () => boolean): void {
    this.#waits?.push({ site: callSite(), keepsAlive });
    // If a tail call has hidden where the fake was made, its first wait is usually a few lines away.
    if (!this.#hasSeenWait && this.#places.length === 0) this.#places = callers();
    this.#hasSeenWait = true;
  }
}
