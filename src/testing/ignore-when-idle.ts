import { wrongType } from "../clock/arguments.js";
import { invalidType, outOfRange } from "../kernel/errors.js";
import { ignoredLinks } from "./driver/ignored-links.js";
import { preloaded } from "./step-aside.js";

const { isRegExp } = process.getBuiltinModule("node:util/types");

/**
 * Lets fast-forward skip while these links are open but idle. A string matches part of a link's name as the closing
 * line prints it, and a `RegExp` is tested against that name. The peer's own clock falls behind with each skip.
 *
 * At a preload's top level this lasts for the run, and elsewhere until the test file ends. Without fast-forward it does
 * nothing.
 *
 * @throws `TypeError` for no argument or one of another type, and `RangeError` for an empty string.
 * @example
 * ```ts
 * import { ignoreWhenIdle } from "bun-clock/testing";
 *
 * ignoreWhenIdle(/:5432$/, /^Worker/);
 * ```
 */
export function ignoreWhenIdle(...links: (string | RegExp)[]): void {
  if (links.length === 0) throw invalidType("ignoreWhenIdle needs at least one link, such as /:5432$/");
  for (const link of links) {
    if (link === "") throw outOfRange("a link must not be an empty string, which would match every link");
    if (typeof link !== "string" && !isRegExp(link)) throw wrongType("a link", "a string or a RegExp", link);
  }
  const file = preloaded.hasBegunFile?.() ? Bun.main : undefined;
  ignoredLinks.push(...links.map((pattern) => ({ pattern, file })));
}
