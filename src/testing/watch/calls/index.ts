import { noteChildren, noteShell } from "./children.js";
import { noteDatabases } from "./databases.js";
import { Links } from "./links.js";
import { noteLookUps } from "./look-ups.js";
import { notePorts } from "./ports.js";
import { noteServers } from "./servers.js";
import { noteSockets } from "./sockets.js";
import { noteWatchers } from "./watchers.js";
import { noteWebClients } from "./web.js";
import { noteWorkers } from "./workers.js";

/** From now on and for good. Without `everything`, it notes only what a kernel does not show. */
export function noteLinks({ everything }: { everything: boolean }): Links {
  const links = new Links();
  const notes = [noteWorkers, noteWatchers];
  if (everything)
    notes.push(noteShell, noteServers, noteSockets, noteWebClients, notePorts, noteDatabases, noteLookUps);
  noteChildren(links, { everything });
  for (const note of notes) note(links);
  return links;
}
