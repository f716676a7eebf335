import { noteChildren, noteSignals } from "./children.js";
import { noteDatabases } from "./databases.js";
import { Links } from "./links.js";
import { noteLookUps } from "./look-ups.js";
import { noteServers } from "./servers.js";
import { noteSockets } from "./sockets.js";
import { noteWatchers } from "./watchers.js";
import { noteWebClients } from "./web.js";
import { noteWorkers } from "./workers.js";

/** From now on and for good. Without `everything`, it notes only what a kernel does not show. */
export function noteLinks({ everything }: { everything: boolean }): Links {
  const links = new Links();
  const notes = [noteWorkers, noteWatchers, noteSignals];
  if (everything) notes.push(noteChildren, noteServers, noteSockets, noteWebClients, noteDatabases, noteLookUps);
  for (const note of notes) note(links);
  return links;
}
