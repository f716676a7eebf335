// The wrappers that are needless where the kernel shows links, and so are not even loaded there.

import { noteShell } from "./children.js";
import { noteDatabases } from "./databases.js";
import type { Links } from "./links.js";
import { noteLookUps } from "./look-ups.js";
import { notePorts } from "./ports.js";
import { noteServers } from "./servers.js";
import { noteSockets } from "./sockets.js";
import { noteWebClients } from "./web.js";

export function noteLinksWithoutKernel(links: Links): void {
  for (const note of [noteShell, noteServers, noteSockets, noteWebClients, notePorts, noteDatabases, noteLookUps])
    note(links);
}
