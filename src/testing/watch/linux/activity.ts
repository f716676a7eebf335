import { Contact } from "../contact.js";

/** What has happened on the process's sockets. tcp.ts and peers.ts write to it, and index.ts reads and resets it. */
export class Activity extends Contact {
  /** Whether anything has moved on any socket, or a child has gone, since the last poll. */
  hasTraffic = false;
}
