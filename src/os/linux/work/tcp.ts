// Which TCP connections are waiting for an answer. The kernel counts the bytes each way, so it shows who spoke last.

import type { Work } from "../../../kernel/contract.js";
import type { Socket } from "./descriptors.js";
import { portsOf, type TcpInfo, tcpInfo } from "./sockets.js";

const ESTABLISHED = 1;
const CONNECTING = 2;
const FIN_WAIT_1 = 4;
const FIN_WAIT_2 = 5;
const LISTENING = 10;
/** The states in which the other end can still send. */
const OPEN_FOR_ANSWER = [ESTABLISHED, FIN_WAIT_1, FIN_WAIT_2];

const NO_TRAFFIC = { state: 0, written: 0, received: 0, dataSegmentsOut: 0, dataSegmentsIn: 0, emptySegmentsIn: 0 };

class Connection {
  readonly socket: Socket;
  ports = { local: 0, remote: 0 };
  /** The other end, if that is in this process too. */
  twin: Connection | undefined;
  /** Whether a server of ours accepted it. What a server writes is an answer, and waits for none. */
  isAccepted = false;
  info: Pick<TcpInfo, keyof typeof NO_TRAFFIC> = NO_TRAFFIC;
  #spokeLast = false;
  #msSinceSent = 0;

  constructor(socket: Socket) {
    this.socket = socket;
  }

  /** Reads the counts, and says whether they have changed. */
  follow(): boolean {
    const last = this.info;
    const info = tcpInfo(this.socket.fd);
    if (!info) return true;
    const hasSent = info.written !== last.written;
    const hasReceived = info.received !== last.received;
    if (info.state !== last.state) this.ports = portsOf(this.socket.fd);
    if (hasSent && hasReceived) this.#spokeLast = this.#didWeSpeakLast(info);
    else if (hasSent || hasReceived) this.#spokeLast = hasSent;
    this.info = info;
    this.#msSinceSent = info.hasUnacknowledged ? 0 : info.msSinceSent;
    return hasSent || hasReceived || info.state !== last.state;
  }

  get work(): Work | undefined {
    const { state, written, received } = this.info;
    const { inode } = this.socket;
    if (state === CONNECTING) return { key: `socket ${inode} connecting`, isInProcess: false };
    if (!OPEN_FOR_ANSWER.includes(state)) return undefined;
    // Between two ends of our own only data that is still on its way counts. The rest is up to our own callbacks.
    if (this.twin)
      return ((written - this.twin.info.received) | 0) > 0 ? { key: `socket ${inode}`, isInProcess: true } : undefined;
    if (!this.#spokeLast || this.isAccepted) return undefined;
    // Writing more to a silent peer is the same piece of work. Only an answer starts a new one.
    return { key: `socket ${inode} after ${received}`, isInProcess: false, ageMs: this.#msSinceSent };
  }

  /** For when data has gone both ways since the last look. */
  #didWeSpeakLast(info: TcpInfo): boolean {
    // An answer would have acknowledged what we sent.
    if (info.hasUnacknowledged) return true;
    if (info.msSinceSent !== info.msSinceReceived) return info.msSinceSent < info.msSinceReceived;
    // Both fell in one tick. If no bare acknowledgement came, the last one came with data.
    const last = this.info;
    if (info.emptySegmentsIn === last.emptySegmentsIn) return false;
    // Nothing else tells the order, so assume that the two ends took turns.
    const requests = info.dataSegmentsOut - last.dataSegmentsOut + (this.#spokeLast ? 1 : 0);
    return requests > info.dataSegmentsIn - last.dataSegmentsIn;
  }
}

export class TcpConnections {
  listeningPorts: ReadonlySet<number> = new Set();
  #all: readonly Connection[] = [];

  update(sockets: readonly Socket[]): void {
    const known = new Map(this.#all.map((connection) => [connection.socket.inode, connection]));
    this.#all = sockets.flatMap((socket) => {
      const last = known.get(socket.inode);
      if (last?.socket.fd === socket.fd) return last;
      return tcpInfo(socket.fd) ? new Connection(socket) : [];
    });
    this.follow();
    const listeners = this.#all.filter(({ info }) => info.state === LISTENING);
    this.listeningPorts = new Set(listeners.map(({ ports }) => ports.local));
    const byPorts = new Map(this.#all.map((end) => [`${end.ports.local} ${end.ports.remote}`, end]));
    for (const end of this.#all) {
      end.twin = byPorts.get(`${end.ports.remote} ${end.ports.local}`);
      end.isAccepted ||= this.listeningPorts.has(end.ports.local);
    }
  }

  /** Says whether any has changed since the last call. */
  follow(): boolean {
    let hasChanged = false;
    for (const connection of this.#all) hasChanged = connection.follow() || hasChanged;
    return hasChanged;
  }

  findWaiting(found: Work[]): void {
    for (const { work } of this.#all) if (work) found.push(work);
  }
}
