// Questions to the kernel about one socket. None of them changes it.

import { link } from "../../../os/linux/libc.js";
import { ownPid } from "../../bun/built-ins.js";
import { clientOf, TO_PARENT, udpOn, udpTo, unixTo } from "../link-names.js";

const TAKES_ADDRESS = { args: ["i32", "ptr", "ptr"], returns: "i32" } as const;
const libc = link({
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
  getsockopt: { args: ["i32", "i32", "i32", "ptr", "ptr"], returns: "i32" },
  getsockname: TAKES_ADDRESS,
  getpeername: TAKES_ADDRESS,
  ioctl: { args: ["i32", "u64", "ptr"], returns: "i32" },
  recv: { args: ["i32", "ptr", "u64", "i32"], returns: "i32" },
  poll: { args: ["ptr", "u32", "i32"], returns: "i32" },
});

const AF_UNIX = 1;
const AF_INET = 2;
const AF_INET6 = 10;
const AF_NETLINK = 16;
const SOCK_STREAM = 1;
const SOCK_DGRAM = 2;
const SOL_SOCKET = 1;
const SO_TYPE = 3;
const SO_PEERCRED = 17;
const SO_PEERNAME = 28;
const SO_ACCEPTCONN = 30;
const SO_COOKIE = 57;
const IPPROTO_TCP = 6;
const TCP_INFO = 11;
const SIOCOUTQ = 0x5411;
const SIOCINQ = 0x541b;
const POLLHUP = 0x10;
const POLLNVAL = 0x20;
const MSG_PEEK = 0x2;
const MSG_DONTWAIT = 0x40;

/** The first message on Bun's IPC channel: one byte for its type, and four for the version. */
const IPC_HANDSHAKE_TYPE = 1;
const IPC_HANDSHAKE_BYTES = 5;

/** `struct tcp_info` as far as Linux 4.19 has it. */
const TCP_INFO_BYTES = 216;

// Where each answer lands. Sharing it is safe, because every function here converts it at once.
const answer = new Int32Array(new ArrayBuffer(TCP_INFO_BYTES));
const answerBytes = new DataView(answer.buffer);
const answerBuffer = Buffer.from(answer.buffer);
const length = new Int32Array(new ArrayBuffer(4));
const word = (at: number): number => answer[at] as number;

function room(): Int32Array {
  length[0] = answer.byteLength;
  return length;
}

/** The counts wrap around at 32 bits, so only their differences mean anything. */
export interface TcpInfo {
  readonly state: number;
  /** Bytes that the program has written, whether or not they have left yet. */
  readonly written: number;
  readonly received: number;
  readonly dataSegmentsOut: number;
  readonly dataSegmentsIn: number;
  /** Segments that came with no data, which mostly means bare acknowledgements. */
  readonly emptySegmentsIn: number;
  readonly hasUnacknowledged: boolean;
  /** These two move by a kernel tick at a time. */
  readonly msSinceSent: number;
  readonly msSinceReceived: number;
}

/** Undefined for anything but a TCP socket. The numbers below are the fields' places in the struct, in words. */
export function tcpInfo(fd: number): TcpInfo | undefined {
  if (libc.getsockopt(fd, IPPROTO_TCP, TCP_INFO, answer, room()) !== 0 || length[0] !== TCP_INFO_BYTES)
    return undefined;
  return {
    state: answerBytes.getUint8(0),
    // bytes_sent, less bytes_retrans, plus notsent_bytes
    written: (word(50) - word(52) + word(36)) | 0,
    received: word(32),
    dataSegmentsOut: word(39),
    dataSegmentsIn: word(38),
    emptySegmentsIn: (word(35) - word(38)) | 0,
    hasUnacknowledged: word(6) > 0 || word(36) > 0,
    msSinceSent: word(11) >>> 0,
    msSinceReceived: word(13) >>> 0,
  };
}

/** False on a kernel before 4.19, and under some emulators. */
export function hasTcpInfo(): boolean {
  const fd = libc.socket(AF_INET, SOCK_STREAM, 0);
  const info = tcpInfo(fd);
  libc.close(fd);
  return info !== undefined;
}

/** NaN if the descriptor is no socket. */
const option = (fd: number, name: number): number =>
  libc.getsockopt(fd, SOL_SOCKET, name, answer, room()) === 0 ? word(0) : NaN;

/** A number that the kernel gives to one socket only. */
export const cookieOf = (fd: number): number => option(fd, SO_COOKIE);

export interface Address {
  readonly family: number;
  /** For a Unix socket this is its path, or empty. */
  readonly host: string;
  readonly port: number;
}

export const NO_ADDRESS: Address = { family: 0, host: "", port: 0 };

function parseAddress(): Address {
  const family = answerBytes.getUint16(0, true);
  const bytes = answerBuffer.subarray(0, length[0]);
  // An abstract name begins with a zero byte, which is usually written as "@".
  if (family === AF_UNIX)
    return { family, host: bytes.toString("utf8", 2).replace(/\0+$/, "").replace("\0", "@"), port: 0 };
  const port = answerBytes.getUint16(2);
  if (family !== AF_INET6) return { family, host: bytes.subarray(4, 8).join("."), port };
  const hex = bytes.toString("hex", 8, 24);
  if (/^0{20}f{4}/.test(hex)) return { family, host: bytes.subarray(20, 24).join("."), port };
  const groups = hex.replace(/(?!^)(?=(.{4})+$)/g, ":").replace(/\b0{1,3}/g, "");
  return { family, host: groups.replace(/(^|:)0(:0)+(:|$)/, "::"), port };
}

export function addressesOf(fd: number): { local: Address; remote: Address } {
  if (libc.getsockname(fd, answer, room()) !== 0) return { local: NO_ADDRESS, remote: NO_ADDRESS };
  const local = parseAddress();
  // Unlike `getpeername` this answers while TCP is still connecting, but it must be given the address's exact length.
  const result =
    local.family === AF_UNIX
      ? libc.getpeername(fd, answer, room())
      : libc.getsockopt(fd, SOL_SOCKET, SO_PEERNAME, answer, length);
  return { local, remote: result === 0 ? parseAddress() : NO_ADDRESS };
}

export interface Role {
  /** A "pair" is one that this process made, as for a child's stdio. A "client" is one of another process. */
  readonly kind: "pair" | "client" | "other";
  /** Undefined if it is no link. */
  readonly link: string | undefined;
}

/** While the child lives, the link goes by the child's name. */
export const PAIR: Role = { kind: "pair", link: "a pipe that a child has passed on" };

/** The name of the link to a parent, if there is one. `process.send` is checked at load, because tests stub it. */
const INHERITED_LINK = process.send ? TO_PARENT : undefined;

/** What a socket other than TCP is for. */
export function roleOf(fd: number): Role {
  const { local, remote } = addressesOf(fd);
  const other = (link?: string): Role => ({ kind: "other", link });
  if (option(fd, SO_ACCEPTCONN) === 1) return other();
  if (local.family === AF_UNIX) {
    const isOurs = option(fd, SO_PEERCRED) === ownPid;
    const isPair = remote !== NO_ADDRESS && !local.host && !remote.host;
    if (isPair && isOurs) return PAIR;
    // A pair that we have inherited is like a standard stream: `bun test --parallel` reports its results through one.
    if (isPair) return other(INHERITED_LINK);
    if (isOurs) return other();
    if (local.host && option(fd, SO_TYPE) !== SOCK_DGRAM) return other(clientOf(local.host));
    return { kind: remote.host ? "client" : "other", link: unixTo(remote.host || local.host || "with no name") };
  }
  // The other end of a netlink socket is the kernel, which a name lookup asks for this machine's addresses.
  if (local === NO_ADDRESS || local.family === AF_NETLINK) return other();
  if (local.family !== AF_INET && local.family !== AF_INET6) return other("a socket that is neither IP nor Unix");
  return other(remote === NO_ADDRESS ? udpOn(local.port) : udpTo(remote.host, remote.port));
}

const queued = (fd: number, queue: number): number => (libc.ioctl(fd, queue, answer) === 0 ? word(0) : 0);

/** The memory that holds what we wrote to a Unix socket and the peer has not read yet. It grows with each write. */
export const unreadOutput = (fd: number): number => queued(fd, SIOCOUTQ);

/** Whether data is waiting to be read. The version with which Bun opens an IPC channel answers nothing. */
export function holdsAnswer(fd: number): boolean {
  const bytes = queued(fd, SIOCINQ);
  if (bytes !== IPC_HANDSHAKE_BYTES) return bytes > 0;
  return libc.recv(fd, answer, 1, MSG_PEEK | MSG_DONTWAIT) === 1 && answerBytes.getUint8(0) !== IPC_HANDSHAKE_TYPE;
}

export const hasUnreadInput = (fd: number): boolean => queued(fd, SIOCINQ) > 0;

/** False once either end has been closed. Bun closes ours on another thread, so that can happen at any moment. */
export function isConnected(fd: number): boolean {
  // One `struct pollfd`. A hang-up and a closed descriptor are reported without being asked for.
  answer.set([fd, 0]);
  libc.poll(answer, 1, 0);
  return ((word(1) >>> 16) & (POLLHUP | POLLNVAL)) === 0;
}
