// The wrapped calls.
//
//   links.ts            keeps what has been opened and asked. Most other files wrap one kind of thing, and report there
//   tracked-calls.ts    wraps calls that start work on another thread, for as long as a fake lasts
//   native-timeouts.ts  knows of the timeouts that Bun keeps in real time

import { noteChildren } from "./children.js";
import { noteRedis, noteSql } from "./databases.js";
import { noteFetches } from "./fetches.js";
import { Links } from "./links.js";
import { noteLookUps } from "./look-ups.js";
import { notePorts } from "./ports.js";
import { noteHttpServers, noteListeners } from "./servers.js";
import { noteSockets } from "./sockets.js";
import { noteWatchers } from "./watchers.js";
import { noteWebSockets } from "./web-sockets.js";
import { noteWorkers } from "./workers.js";

/** From now on and for good. */
export function noteLinks(): Links {
  const links = new Links();
  noteWorkers(links);
  noteWatchers(links);
  noteChildren(links);
  noteHttpServers(links);
  noteListeners(links);
  noteSockets(links);
  noteFetches(links);
  noteWebSockets(links);
  notePorts(links);
  noteRedis(links);
  noteSql(links);
  noteLookUps(links);
  return links;
}
