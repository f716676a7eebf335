// Where in the user's code something was made.

const OWN_FOLDER = import.meta.dir.replace(/testing$/, "");
const ANY_COPY = /[\\/]bun-clock[\\/]src[\\/]/;

/** The callers, innermost first, that are neither this library nor Bun. */
export function callers(): string[] {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 50;
  const frames = String(new Error("trace").stack).split("\n").slice(1);
  Error.stackTraceLimit = limit;
  return frames
    .map((frame) => /([^(]+:\d+:\d+)\)?$/.exec(frame.replace(/^\s*at /, ""))?.[1] ?? "")
    .filter((place) => /[\\/]/.test(place) && !/^(node|bun|internal):/.test(place))
    .filter((place) => !place.startsWith(OWN_FOLDER) && !ANY_COPY.test(place));
}

/** A place in a dependency comes with the first one outside, which is the one that a user knows. */
export function callSite(places = callers()): string {
  const [first = "an unknown place"] = places;
  const outside = places.find((place) => !place.includes("node_modules"));
  return outside === undefined || outside === first ? first : `${first}, called from ${outside}`;
}

/** Notes where each wait is made. */
export class Origins {
  readonly #waits: { site: string; keepsAlive: () => boolean }[] = [];

  track(keepsAlive: () => boolean): void {
    this.#waits.push({ site: callSite(), keepsAlive });
  }

  /** Those of the pending waits that would keep the process alive. */
  get leftovers(): string[] {
    return this.#waits.filter(({ keepsAlive }) => keepsAlive()).map(({ site }) => site);
  }
}
