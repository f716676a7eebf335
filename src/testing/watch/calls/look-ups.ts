// Name look-ups that the program makes itself. One that is part of making a connection is covered by that link.

import * as dnsAsImported from "node:dns";
import * as dnsPromisesAsImported from "node:dns/promises";
import { getBuiltinModule, getOwnPropertyNames, getPrototypeOf } from "../../bun/built-ins.js";
import { type Patches, precededBy } from "../../bun/patches.js";
import { isPending, type Links } from "./links.js";

const LOOK_UP = /^(lookup|resolve|reverse)/;

function wrapLookUps(links: Links, patches: Patches, owner: object): void {
  for (const method of getOwnPropertyNames(owner).filter((name) => LOOK_UP.test(name))) {
    patches.wrapUnlessMocked(owner, method, (call, args) => {
      const callback = args.at(-1);
      const hasCallback = typeof callback === "function";
      let isAnswered = false;
      const onAnswer = precededBy(() => (isAnswered = true), callback);
      const result = hasCallback ? call(...args.slice(0, -1), onAnswer) : call(...args);
      const isOpen = (): boolean => (hasCallback ? !isAnswered : isPending(result));
      links.add(onAnswer, { name: `a look-up of ${args[0]}`, isOpen, takesRequests: true });
      return result;
    });
  }
}

export function noteLookUps(links: Links): void {
  const { patches } = links;
  const { Resolver, promises } = getBuiltinModule("node:dns");
  wrapLookUps(links, patches, Bun.dns);
  // Before Bun 1.5 a resolver is not of the class that makes it.
  for (const made of [new Resolver(), new promises.Resolver()]) wrapLookUps(links, patches, getPrototypeOf(made));
  patches.wrapModule("node:dns", dnsAsImported, (inner, dns) => wrapLookUps(links, inner, dns));
  patches.wrapModule("node:dns/promises", dnsPromisesAsImported, (inner, dns) => wrapLookUps(links, inner, dns));
}
