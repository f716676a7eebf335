import { Contact } from "../contact.js";

/** What has happened on the process's sockets. Those who follow them write to it, and the watch takes from it. */
export class Activity extends Contact {
  /** Whether anything has moved on any socket, or a child has gone, since the last look. */
  hasTraffic = false;
}
