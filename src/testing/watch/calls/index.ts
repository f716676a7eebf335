// The watch that is made of wrapped calls. It is all that there is off Linux. On Linux it only adds what the kernel
// cannot show.
//
//   links.ts            keeps what has been opened. Most other files wrap one kind of thing, and report there
//   tracked-calls.ts    wraps calls that start work, for as long as a fake lasts
//   event-loop.ts       asks Bun about all other work
//   native-timeouts.ts  knows of the timeouts that Bun keeps in real time

import { loadModule } from "../../../kernel/lazy.js";
import { noteChildren } from "./children.js";
import { Links } from "./links.js";
import { noteWatchers } from "./watchers.js";
import { noteWorkers } from "./workers.js";

const withoutKernel = (): typeof import("./without-kernel.js") =>
  loadModule("testing/watch/calls/without-kernel", () => require("./without-kernel.js"));

/** From now on and for good. Without `everything`, it notes only what a kernel does not show. */
export function noteLinks({ everything }: { everything: boolean }): Links {
  const links = new Links();
  noteWorkers(links);
  noteWatchers(links);
  noteChildren(links, { everything });
  if (everything) withoutKernel().noteLinksWithoutKernel(links);
  return links;
}
