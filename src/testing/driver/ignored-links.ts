// The links that `ignoreWhenIdle` has named, through any installed copy.

import { threadWide } from "../../kernel/lazy.js";

interface Ignored {
  readonly pattern: string | RegExp;
  /** The test file that it lasts for; undefined for the whole run. */
  readonly file: string | undefined;
}

export const ignoredLinks: Ignored[] = threadWide("ignored-links.1", () => []);

const inForce = (): Ignored[] => ignoredLinks.filter(({ file = Bun.main }) => file === Bun.main);

// `search` does not use a pattern's `lastIndex`, as `test` would with the flag `g`.
export const isIgnored = (link: string): boolean =>
  inForce().some(({ pattern }) => (typeof pattern === "string" ? link.includes(pattern) : link.search(pattern) >= 0));
