// Which TCP connections are waiting for an answer. The kernel counts the bytes each way, so it shows who spoke last.

import { assign } from "../../bun/built-ins.js";
import type { Work } from "../contract.js";
import { clientOf, isLoopback, tcpTo } from "../link-names.js";
import type { Activity } from "./activity.js";
import type { Descriptors, Socket } from "./descriptors.js";
import { type Address, addressesOf, hasUnreadInput, NO_ADDRESS, type TcpInfo, tcpInfo } from "./sockets.js";
import { Watchlist } from "./watchlist.js";

const ESTABLISHED = 1;
const CONNECTING = 2;
const FIN_WAIT_1 = 4;
const FIN_WAIT_2 = 5;
const CLOSED = 7;
const LISTENING = 10;
/** The states in which the other end can still send. */
const OPEN_FOR_ANSWER = [ESTABLISHED, FIN_WAIT_1, FIN_WAIT_2];

const ANY_HOST = ["0.0.0.0", "::"];

const NO_TRAFFIC = { state: 0, written: 0, received: 0, dataSegmentsOut: 0, dataSegmentsIn: 0, emptySegmentsIn: 0 };

class Connection {
  readonly socket: Socket;
  local = NO_ADDRESS;
  remote = NO_ADDRESS;
  /** The other end, while that is open in this process too. */
  twin: Connection | undefined;
  /** Whether the other end is, was or will be in this process. */
  isInProcess = false;
  /** Whether a server of ours accepted it. What a server writes is an answer, and waits for none. */
  isAccepted = false;
  info: Pick<TcpInfo, keyof typeof NO_TRAFFIC> = NO_TRAFFIC;
  #spokeLast = false;
  #hasDataMoved = false;
  #msSinceSent = 0;
  #link: string | undefined;

  constructor(socket: Socket) {
    this.socket = socket;
  }

  get needsEveryPoll(): boolean {
    return this.work !== undefined;
  }

  get link(): string | undefined {
    if (this.isInProcess || this.remote === NO_ADDRESS || this.info.state === CLOSED) return undefined;
    this.#link ??= this.isAccepted ? clientOf(this.local.port) : tcpTo(this.remote.host, this.remote.port);
    return this.#link;
  }

  isAsItWas(): boolean {
    const [last, info] = [this.info, tcpInfo(this.socket.fd)];
    return info?.state === last.state && info.written === last.written && info.received === last.received;
  }

  /** Reads the counts, and says whether they have changed. */
  follow(): boolean {
    const last = this.info;
    const info = tcpInfo(this.socket.fd);
    if (!info) return false;
    const hasSent = info.written !== last.written;
    const hasReceived = info.received !== last.received;
    this.#msSinceSent = info.hasUnacknowledged ? 0 : info.msSinceSent;
    if (!hasSent && !hasReceived && info.state === last.state) return false;
    if (hasSent && hasReceived) this.#spokeLast = this.#didWeSpeakLast(info);
    else if (hasSent || hasReceived) this.#spokeLast = hasSent;
    this.#hasDataMoved = hasSent || hasReceived;
    this.info = info;
    return true;
  }

  /** Called when `follow` has found a change. */
  noteContact(activity: Activity): void {
    // A connection that has only closed is no contact.
    if (!this.link || (!this.#hasDataMoved && this.info.state !== CONNECTING)) return;
    if (this.#spokeLast || this.info.state === CONNECTING || hasUnreadInput(this.socket.fd)) activity.noteAsked();
    else activity.noteHeard();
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
    return { key: `socket ${inode} after ${received}`, isInProcess: false, link: this.link, ageMs: this.#msSinceSent };
  }

  /** For when data has gone both ways since the last poll. */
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

const ends = (from: Address, to: Address): string => `${from.host} ${from.port} ${to.host} ${to.port}`;

export class TcpConnections {
  readonly #descriptors: Descriptors;
  readonly #activity: Activity;
  readonly #watched = new Watchlist<Connection>();
  readonly #bySocket = new Map<Socket, Connection>();
  readonly #byEnds = new Map<string, Connection>();
  readonly #listeners = new Set<Connection>();

  constructor(descriptors: Descriptors, activity: Activity) {
    this.#descriptors = descriptors;
    this.#activity = activity;
  }

  get hasLinks(): boolean {
    for (const { link } of this.#watched.all) if (link) return true;
    return false;
  }

  /** Gives the new sockets that are not TCP. */
  update(opened: readonly Socket[], closed: readonly Socket[]): Socket[] {
    for (const socket of closed) this.#forget(socket);
    const added = opened.map((socket) => new Connection(socket)).filter((connection) => connection.follow());
    for (const connection of added) this.#bySocket.set(connection.socket, connection);
    this.#noteChanges(added);
    return opened.filter((socket) => !this.#bySocket.has(socket));
  }

  follow(): void {
    if (this.#bySocket.size === 0) return;
    const active = this.#watched.active();
    // Data that is on its way to another end of ours has arrived only when that end says so.
    const twins = active.flatMap(({ twin }) => (twin && !this.#watched.recent.has(twin) ? twin : []));
    this.#followEach([...active, ...twins]);
  }

  /**
   * With `trustsLinks`, a link whose counts have not changed is not checked for having been replaced by another socket,
   * which halves the cost. A wrong guess is harmless: the old link is only remembered a little longer.
   */
  followDormant(trustsLinks: boolean): void {
    this.#followEach(this.#watched.dormant().filter((each) => !(trustsLinks && each.link && each.isAsItWas())));
  }

  findWaiting(found: Work[]): void {
    for (const { work } of this.#watched.recent) if (work) found.push(work);
  }

  links(): Set<string> {
    const links = new Set<string>();
    for (const { link } of this.#watched.all) if (link) links.add(link);
    return links;
  }

  hasClientOn(port: number): boolean {
    // Either end will do, because a server may not accept a connection until its first bytes have come.
    return [...this.#byEnds.values()].some(({ local, remote }) => local.port === port || remote.port === port);
  }

  isListeningOn(port: number): boolean {
    return [...this.#listeners].some(({ local }) => local.port === port);
  }

  #followEach(connections: readonly Connection[]): void {
    this.#noteChanges(connections.filter((each) => this.#descriptors.isStillOpen(each.socket) && each.follow()));
  }

  #noteChanges(changed: readonly Connection[]): void {
    if (changed.length === 0) return;
    this.#activity.hasTraffic = true;
    const unplaced = changed.filter(({ remote }) => remote === NO_ADDRESS);
    for (const connection of unplaced) {
      assign(connection, addressesOf(connection.socket.fd));
      if (connection.info.state === LISTENING) this.#listeners.add(connection);
    }
    for (const connection of unplaced) if (connection.remote !== NO_ADDRESS) this.#findOtherEnd(connection);
    for (const connection of changed) {
      this.#watched.touch(connection);
      connection.noteContact(this.#activity);
    }
  }

  #findOtherEnd(connection: Connection): void {
    const { local, remote } = connection;
    const twin = this.#byEnds.get(ends(remote, local));
    this.#byEnds.set(ends(local, remote), connection);
    connection.isAccepted = this.isListeningOn(local.port);
    connection.twin = twin;
    if (twin) assign(twin, { twin: connection, isInProcess: true });
    // Our server may not have accepted it yet.
    connection.isInProcess = twin !== undefined || this.#isOwnServer(remote);
  }

  #isOwnServer({ host, port }: Address): boolean {
    const takes = ({ local, socket }: Connection): boolean =>
      local.port === port &&
      (local.host === host || (isLoopback(host) && ANY_HOST.includes(local.host))) &&
      this.#descriptors.isStillOpen(socket);
    return [...this.#listeners].some(takes);
  }

  #forget(socket: Socket): void {
    const connection = this.#bySocket.get(socket);
    if (!connection) return;
    const { local, remote, twin } = connection;
    this.#bySocket.delete(socket);
    this.#watched.delete(connection);
    this.#listeners.delete(connection);
    this.#byEnds.delete(ends(local, remote));
    if (twin) twin.twin = undefined;
  }
}
